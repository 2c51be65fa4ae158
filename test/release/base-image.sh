#!/usr/bin/env bash
# Assembles a stand-in for the official Node image, for machines that reach no image registry:
# Node from npm, and this machine's npm, shell and shared libraries.
set -euo pipefail

usage="Usage: base-image.sh NODE_MAJOR IMAGE_NAME"
node=$(bash "$(dirname "$0")/install-node.sh" "${1:?$usage}")/node
image=${2:?$usage}
container=$(buildah from scratch)
root=$(buildah mount "$container")

mkdir -p "$root"/{bin,etc,root,tmp,usr/bin,usr/local/{bin,lib,etc}}
chmod 755 "$root"
chmod 1777 "$root/tmp"
printf '%s\n' root:x:0:0::/root:/bin/sh node:x:1000:1000::/home/node:/bin/sh >"$root/etc/passwd"
printf '%s\n' root:x:0: node:x:1000: >"$root/etc/group"

install_program() {
  cp -L "$1" "$root$2"
  ldd "$1" | grep -o '/[^ ]*' | xargs cp -L --parents -t "$root"
}
install_program "$node" /usr/local/bin
install_program /bin/sh /bin
for program in cat env ln mkdir; do install_program "$(type -P "$program")" /usr/bin; done
# Native addons link to this part of glibc, which Node itself does not.
libraries=$(dirname "$(ldd /bin/sh | grep -o '/[^ ]*/libc\.so[^ ]*')")
cp -L "$libraries/librt.so.1" "$root$libraries"

cp -r "$(dirname "$(realpath "$(type -P npm)")")/.." "$root/usr/local/lib/npm"
ln -s ../lib/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
# npm inside the image uses the registry and the certificates that it uses outside.
echo "registry=$(npm config get registry)" >"$root/usr/local/etc/npmrc"
if [[ -n ${NODE_EXTRA_CA_CERTS:-} ]]; then
  cp "$NODE_EXTRA_CA_CERTS" "$root/etc/extra-ca.pem"
  buildah config --env NODE_EXTRA_CA_CERTS=/etc/extra-ca.pem "$container"
fi

buildah config --env PATH=/usr/local/bin:/usr/bin:/bin "$container"
buildah commit --quiet --rm --format docker "$container" "$image"
