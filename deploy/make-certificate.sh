#!/bin/sh
# Usage: make-certificate.sh FOLDER [HOST_NAME...]
# Makes a self-signed certificate for those names and for localhost, unless FOLDER has one.
set -eu
cd "$1"
shift
[ ! -s certificate.pem ] || exit 0
names=DNS:localhost,IP:127.0.0.1
for name; do names=$names,DNS:$name; done
umask 077
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825 \
    -subj /CN=paintqc -addext "subjectAltName=$names" \
    -addext basicConstraints=critical,CA:FALSE -addext extendedKeyUsage=serverAuth \
    -keyout key.pem -out certificate.new
chmod 644 certificate.new
mv certificate.new certificate.pem
