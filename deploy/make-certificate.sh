#!/bin/sh
# Usage: make-certificate.sh FOLDER [HOST_NAME_OR_ADDRESS...]
# Makes a self-signed certificate for those and for localhost, unless FOLDER has one that serves.
# A certificate that this script did not make is never replaced.
set -eu
cd "$1"
shift
present() { openssl x509 -in certificate.pem -noout "$@" 2> /dev/null; }

names=DNS:localhost,IP:127.0.0.1
faults=
present -checkend 0 > /dev/null || faults=" has expired;"
for name; do
    name=${name#\[}
    name=${name%\]}
    case $name in
        *:*) kind=IP check=-checkip ;;
        *[!0-9.]*) kind=DNS check=-checkhost ;;
        *) kind=IP check=-checkip ;;
    esac
    names=$names,$kind:$name
    present "$check" "$name" | grep -q 'does match' || faults="$faults is not for $name;"
done

if [ -s certificate.pem ]; then
    [ -n "$faults" ] || exit 0
    if [ "$(present -issuer -nameopt RFC2253)" != issuer=CN=paintqc ]; then
        echo "The certificate$faults it is the plant's own, and stays." >&2
        exit 0
    fi
    echo "The certificate$faults making a new one. Give it to every station." >&2
fi
umask 077
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825 \
    -subj /CN=paintqc -addext "subjectAltName=$names" \
    -addext basicConstraints=critical,CA:FALSE -addext extendedKeyUsage=serverAuth \
    -keyout key.new -out certificate.new
chmod 644 certificate.new
mv key.new key.pem
mv certificate.new certificate.pem
