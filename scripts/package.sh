#!/usr/bin/env bash
# Makes a .deb of each program, for the distribution and the architecture that it runs on.
set -euo pipefail
umask 022

if [ $# != 2 ]; then
  echo "usage: scripts/package.sh FOLDER-OF-PROGRAMS OUTPUT-FOLDER" >&2
  exit 2
fi
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
programs=$(realpath -e "$1")
mkdir -p "$2"
output=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

maintainer="The trunkmeter authors <${DEBEMAIL:-noreply@trunkmeter.invalid}>"
architecture=$(dpkg --print-architecture)
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git -C "$root" log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH

# put PATH [MODE]: standard input becomes this file of the package.
put() {
  mkdir -p "$(dirname "$tree/$1")"
  cat >"$tree/$1"
  chmod "${2:-644}" "$tree/$1"
}

add_program() {
  put "usr/bin/$name" 755 <"$programs/$name"
  strip --remove-section=.comment --remove-section=.note "$tree/usr/bin/$name"
  put "lib/systemd/system/$name.service" <"$own/$name.service"
  "$programs/$name" completions bash | put "usr/share/bash-completion/completions/$name"
  "$programs/$name" completions zsh | put "usr/share/zsh/vendor-completions/_$name"
  "$programs/$name" completions fish | put "usr/share/fish/vendor_completions.d/$name.fish"
  mkdir -p "$tree/usr/share/man/man1"
  "$programs/$name" man "$tree/usr/share/man/man1"
  if [ "$name" = trunkmeter ]; then
    put etc/trunkmeter/server.env 600 <"$own/server.env"
    put usr/sbin/trunkmeter-admin 755 <"$own/trunkmeter-admin"
    put usr/share/man/man8/trunkmeter-admin.8 <"$own/trunkmeter-admin.8"
  else
    put etc/trunkmeter/probe.env <"$own/probe.env"
  fi
  gzip -9nr "$tree/usr/share/man"
}

add_documents() {
  local folder=usr/share/doc/$name file
  # In the same places as in the source, so that the manual's links hold.
  for file in "$root"/README.md "$root"/docs/*.* "$root"/deploy/{prometheus-rules.yml,grafana-dashboard.json}; do
    put "$folder/${file#"$root"/}" <"$file"
  done
  {
    cat "$root/deploy/debian/copyright" "$root/LICENSE-MIT"
    printf '\nThe work of others:\n\n'
    "$root/deploy/third-party.sh" list "$name"
  } | put "$folder/copyright"
  "$root/deploy/third-party.sh" texts "$name" | gzip -9n | put "$folder/third-party-licenses.gz"
  printf '%s (%s) unstable; urgency=medium\n\n  * Package version %s.\n\n -- %s  %s\n' \
    "$name" "$version" "$version" "$maintainer" "$(date -uR -d "@$SOURCE_DATE_EPOCH")" | gzip -9n | put "$folder/changelog.gz"
  [ ! -e "$own/lintian-overrides" ] || put "usr/share/lintian/overrides/$name" <"$own/lintian-overrides"
}

add_control() {
  local libraries size script
  # dpkg-shlibdeps wants to be in a source package.
  mkdir -p "$work/debian" "$tree/DEBIAN"
  touch "$work/debian/control"
  libraries=$(cd "$work" && dpkg-shlibdeps -O "$tree/usr/bin/$name")
  size=$(du -sk --apparent-size "$tree" | cut -f 1)
  {
    printf '%s\n' "Package: $name" "Version: $version" "Architecture: $architecture" "Maintainer: $maintainer" \
      "Installed-Size: $size" "Section: net" "Priority: optional"
    sed "s/@LIBRARIES@/${libraries#shlibs:Depends=}/" "$own/control"
  } | put DEBIAN/control
  for script in postinst prerm postrm; do
    sed "s/@NAME@/$name/g" "$root/deploy/debian/$script" | put "DEBIAN/$script" 755
  done
  (cd "$tree" && find etc -type f -printf '/%p\n') | put DEBIAN/conffiles
  (cd "$tree" && find lib usr -type f | LC_ALL=C sort | xargs -d '\n' md5sum) | put DEBIAN/md5sums
}

for name in trunkmeter trunkmeter-probe; do
  tree=$work/$name own=$root/deploy/debian/$name
  # To dpkg, 1.0.0~rc.1 comes before 1.0.0.
  version=$("$programs/$name" --version | cut -d ' ' -f 2 | tr - '~')
  add_program
  add_documents
  add_control
  package=$output/${name}_${version}_$architecture.deb
  dpkg-deb --root-owner-group --build "$tree" "$package" >/dev/null
  echo "$package"
done
