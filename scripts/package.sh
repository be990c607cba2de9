#!/usr/bin/env bash
# Builds a release archive, and on Debian or Ubuntu a package, in the given folder (default: target/packages).
# Both use this system's MPI, PETSc and HDF5, and so run only where the same ones are installed.
out=${1:+$(realpath -m "$1")}
source "$(dirname "$0")/setup.sh"
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
out=${out:-$target/packages}
# FISSURA names a program that is built already.
program=${FISSURA:-$target/release/fissura}
[ -n "${FISSURA:-}" ] || cargo build --release --locked
version=$("$program" -V | cut -d' ' -f2)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$out"

name=fissura-$version-$(uname -m)-linux
tree=$stage/$name
install -D -s "$program" "$tree/bin/fissura"
mkdir -p "$tree"/share/{doc/fissura,bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
cp -r README.md LICENSE-MIT LICENSE-APACHE docs cases jobs "$tree/share/doc/fissura"
"$program" completions bash >"$tree/share/bash-completion/completions/fissura"
"$program" completions zsh >"$tree/share/zsh/vendor-completions/_fissura"
"$program" completions fish >"$tree/share/fish/vendor_completions.d/fissura.fish"
chmod -R u=rwX,go=rX "$tree"
tar -C "$stage" --owner=0 --group=0 -czf "$out/$name.tar.gz" "$name"
echo "$out/$name.tar.gz"

has dpkg-deb || exit 0
has dpkg-shlibdeps || install_packages dpkg-dev >&2
mkdir -p -m 755 "$stage/root" "$stage/root/DEBIAN" "$stage/debian"
mv "$tree" "$stage/root/usr"
# dpkg-shlibdeps wants to be run in a source package.
touch "$stage/debian/control"
libraries=$(cd "$stage" && dpkg-shlibdeps -O root/usr/bin/fissura 2>/dev/null | sed -n 's/^shlibs:Depends=//p') || true
if [ -z "$libraries" ]; then
  echo "No Debian package: the program uses libraries that are not from packages." >&2
  exit 0
fi
cat >"$stage/root/DEBIAN/control" <<END
Package: fissura
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: The fissura maintainers
Section: science
Priority: optional
Installed-Size: $(du -sk "$stage/root/usr" | cut -f1)
Depends: $libraries, openmpi-bin
Description: simulator of flow in naturally fractured rock
 It resolves every matrix block, and runs on any number of MPI ranks.
END
package=$out/fissura_${version}_$(dpkg --print-architecture).deb
dpkg-deb --root-owner-group -Zgzip --build "$stage/root" "$package" >&2
echo "$package"
