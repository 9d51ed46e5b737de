import sys
import traceback


def main() -> None:
    try:
        from app.cli.main import main as run
    except Exception:
        # Another project's `app` may hide ours. Python's status, 1, would mean a failed paint.
        traceback.print_exc()
        print("Error: Install paintqc in a virtual environment of its own.", file=sys.stderr)
        sys.exit(2)
    run()


if __name__ == "__main__":
    main()
