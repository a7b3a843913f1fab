#!/bin/sh
# Install gfortran if it is missing, or print the command that would.
set -eu
have() { command -v "$1" >/dev/null 2>&1; }
have "${FC:-gfortran}" && exit 0

sudo=""
[ "$(id -u)" -eq 0 ] || sudo="sudo "
if have apt-get; then install="${sudo}apt-get update -qq && ${sudo}apt-get install -y -qq gfortran"
elif have dnf; then install="${sudo}dnf install -y gcc-gfortran"
elif have zypper; then install="${sudo}zypper --non-interactive install gcc-fortran"
elif have pacman; then install="${sudo}pacman -S --noconfirm gcc-fortran"
elif have apk; then install="${sudo}apk add gfortran"
elif have brew; then install="brew install gcc" sudo=""
else
    echo "gfortran is missing. Install it with your package manager, then run make again." >&2
    exit 1
fi

if [ -n "$sudo" ] && ! sudo -n true 2>/dev/null; then
    printf 'gfortran is missing. Run this, then make again:\n    %s\n' "$install" >&2
    exit 1
fi
echo "gfortran is missing; installing it: $install" >&2
DEBIAN_FRONTEND=noninteractive sh -c "$install" >&2
