"""Code that only programs written against an earlier release call. The product itself does not."""
