# shellcheck shell=bash
# A fresh Debian in a folder, for tests that need another machine. Source it.

# make_root CODENAME FOLDER: it takes its packages from wherever this machine does.
make_root() {
  local mirror file
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | head -1)
  debootstrap --variant=minbase --include=ca-certificates "$1" "$2" "$mirror" >/dev/null
  cp -r /etc/apt/apt.conf.d "$2/etc/apt/"
  for file in /etc/hosts /etc/pip.conf /etc/ssl/certs/ca-certificates.crt; do
    [[ ! -e $file ]] || cp "$file" "$2$file"
  done
}

mount_system() { for mount in dev proc sys; do mount --rbind --make-rslave "/$mount" "$1/$mount"; done; }
unmount_system() { umount --recursive --lazy "$1/dev" "$1/proc" "$1/sys"; }

copy_checkout() {
  mkdir -p "$1"
  tar --create --exclude=.git --exclude='./build*' --exclude=./runs . | tar --extract --directory="$1"
}
