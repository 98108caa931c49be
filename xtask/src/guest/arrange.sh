# Turns an unpacked kernel package in the current folder into what QEMU boots.
# The arguments are the modules that the initramfs must load.

# Newer packages keep the kernel beside its modules.
mv "$(find . -name 'vmlinuz*' -type f)" vmlinuz
if [ -d usr/lib ]; then mv usr/lib lib; fi
release=$(ls lib/modules)
depmod --basedir . "$release"

mkdir -p early/modules
cp "$BUSYBOX" early/busybox
# busybox's insmod knows nothing of dependencies, so the names give the order.
number=100
for module in $(modprobe --dirname . --set-version "$release" --show-depends --all "$@" |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
    number=$((number + 1))
    case $module in
    *.xz) "$BUSYBOX" xzcat "$module" ;;
    *) cat "$module" ;;
    esac >"early/modules/$number.ko"
done

cat >early/init <<'END'
#!/busybox sh
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mkdir /job
/busybox mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 job /job
exec /busybox sh /job/init.sh
END
chmod +x early/init
(cd early && find . | "$BUSYBOX" cpio -o -H newc) >initramfs
rm -r early
