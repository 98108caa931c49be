//! Runs a command under another kernel, in a QEMU guest that sees the host's files.

mod kernel;

use std::{
    ffi::OsStr,
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, bail};
pub(crate) use kernel::Series;

use crate::{
    fetch, kernel_log,
    process::{self, Run, cmd},
    setup,
};

/// A guest under KVM boots in a second or two. One that takes longer gains nothing from it.
const KVM_BOOT_LIMIT: Duration = Duration::from_secs(8);

/// A machine to boot. It has no network device.
#[derive(Clone, Debug)]
pub(crate) struct Guest {
    pub series: Series,
    /// Whether its clock follows its instruction count, so that slow emulation does not show.
    pub icount: bool,
    /// Whether its kernel is locked down for confidentiality.
    pub lockdown: bool,
    /// A folder of the host that it may write to, at the same path.
    pub share: Option<PathBuf>,
}

impl Guest {
    pub(crate) fn new(series: Series) -> Self {
        Self {
            series,
            icount: false,
            lockdown: false,
            share: None,
        }
    }

    /// Boots, runs `command` as root with only the variables that were set on it, and returns
    /// its exit status. `line` gets its standard output; its standard error goes to ours.
    pub(crate) fn run(&self, command: &Command, line: impl FnMut(&str) + Send) -> Result<u8> {
        let kvm = !self.icount && kvm_works()?;
        self.boot(kvm, command, line)
    }

    fn boot(&self, kvm: bool, command: &Command, line: impl FnMut(&str) + Send) -> Result<u8> {
        let kernel = kernel::fetch(self.series)?.canonicalize()?;
        let share = self.share.as_deref().map(shared_folder).transpose()?;
        let folder = tempfile::tempdir()?;
        let job = folder.path();
        let settings = format!(
            "kernel={}\nshare={}\n",
            quote(&kernel),
            quote(share.clone().unwrap_or_default())
        );
        fs::write(job.join("settings.sh"), settings)?;
        fs::write(job.join("init.sh"), include_str!("init.sh"))?;
        fs::write(job.join("command.sh"), self.script(command))?;

        let mut qemu = self.qemu(kvm, &kernel, job);
        if let Some(share) = &share {
            qemu.args(["-virtfs", &export("share", share)]);
        }
        let ended = AtomicBool::new(false);
        let (stdout, stderr) = (Tail::new(job, "stdout")?, Tail::new(job, "stderr")?);
        let ran = thread::scope(|scope| {
            scope.spawn(|| stdout.follow(&ended, line));
            scope.spawn(|| stderr.follow(&ended, |line| eprintln!("{line}")));
            let ran = qemu.run();
            ended.store(true, Ordering::Release);
            ran
        });
        self.verdict(job, ran)
    }

    fn qemu(&self, kvm: bool, kernel: &Path, job: &Path) -> Command {
        let mut qemu = cmd!("qemu-system-x86_64", "-nodefaults", "-no-reboot");
        qemu.args(["-nic", "none", "-display", "none", "-m", "2G"]);
        qemu.args(match (kvm, self.icount) {
            (true, _) => ["-accel", "kvm", "-cpu", "host", "-smp", "2"],
            (_, true) => [
                "-accel",
                "tcg",
                "-cpu",
                "Nehalem",
                "-icount",
                "shift=0,sleep=off",
            ],
            // With a thread for each CPU, a guest that patches its own code now and then oopses.
            _ => [
                "-accel",
                "tcg,thread=single",
                "-cpu",
                "Nehalem",
                "-smp",
                "2",
            ],
        });
        // The timer check and the watchdogs misfire when the host is busy.
        let options = "console=ttyS0 quiet panic=-1 no_timer_check nowatchdog tsc=reliable \
                       mitigations=off init_on_alloc=0 cryptomgr.notests nokaslr";
        let lockdown = if self.lockdown {
            " lockdown=confidentiality"
        } else {
            ""
        };
        qemu.args(["-append", &format!("{options}{lockdown}")])
            .arg("-kernel")
            .arg(kernel.join("vmlinuz"))
            .arg("-initrd")
            .arg(kernel.join("initramfs"))
            .args([
                "-serial",
                &format!("file:{}", job.join("console").display()),
            ])
            .args([
                "-virtfs",
                &(export("host", Path::new("/")) + ",readonly=on"),
            ])
            .args(["-virtfs", &export("job", job)])
            .stdin(Stdio::null());
        qemu
    }

    fn script(&self, command: &Command) -> String {
        let folder = command.get_current_dir().unwrap_or(Path::new("/"));
        let mut script = format!(
            "cd {} || exit\nexport HOME=/root CCLAB_GUEST={}\n\
             export PATH=/usr/sbin:/usr/bin:/sbin:/bin:{}\n",
            quote(folder),
            self.series,
            quote(setup::path())
        );
        // The host's own path would put slow shims before the system's programs.
        for (name, value) in command.get_envs().filter(|(name, _)| *name != "PATH") {
            script += &format!(
                "export {}={}\n",
                name.display(),
                quote(value.unwrap_or_default())
            );
        }
        let words = [command.get_program()]
            .into_iter()
            .chain(command.get_args());
        format!(
            "{script}exec {}\n",
            words.map(quote).collect::<Vec<_>>().join(" ")
        )
    }

    fn verdict(&self, job: &Path, ran: Result<()>) -> Result<u8> {
        let read = |name| {
            String::from_utf8_lossy(&fs::read(job.join(name)).unwrap_or_default()).into_owned()
        };
        let series = self.series;
        // A guest that crashed has left only its console.
        kernel_log::check(
            &format!("Linux {series}"),
            &(read("console") + &read("dmesg")),
        )?;
        let Ok(status) = read("status").trim().parse() else {
            let why = ran
                .err()
                .map_or("it stopped".to_owned(), |error| format!("{error:#}"));
            bail!(
                "the Linux {series} guest did not finish: {why}\n{}",
                read("console")
            );
        };
        Ok(status)
    }
}

/// Fetches the kernels and tries KVM, neither of which can be done beside another guest.
pub(crate) fn prepare(all: &[Series]) -> Result<()> {
    all.iter()
        .try_for_each(|&series| kernel::fetch(series).map(drop))?;
    kvm_works().map(drop)
}

/// Nested virtualization can offer `/dev/kvm` and then hang, so only a boot tells.
fn kvm_works() -> Result<bool> {
    let cpu = fs::read_to_string("/proc/cpuinfo")?;
    let virtualizes = cpu
        .split_whitespace()
        .any(|flag| flag == "vmx" || flag == "svm");
    if !virtualizes || File::options().write(true).open("/dev/kvm").is_err() {
        return Ok(false);
    }
    kernel::fetch(Series::V6_12)?;
    let answer = fetch::cached("kvm", |folder| {
        let boot = || Guest::new(Series::V6_12).boot(true, &cmd!("true"), |_| ());
        match process::within(KVM_BOOT_LIMIT, boot) {
            Ok(_) => fs::write(folder.join("works"), "")?,
            Err(_) => eprintln!("KVM does not work here, so guests are emulated"),
        }
        Ok(())
    })?;
    Ok(answer.join("works").exists())
}

fn shared_folder(folder: &Path) -> Result<PathBuf> {
    let made = fs::create_dir_all(folder).and_then(|()| folder.canonicalize());
    made.with_context(|| format!("cannot share {}", folder.display()))
}

fn export(tag: &str, folder: &Path) -> String {
    let path = folder.display().to_string().replace(',', ",,");
    format!("local,path={path},mount_tag={tag},security_model=none,multidevs=remap")
}

/// `word` as one word of a shell script.
fn quote(word: impl AsRef<OsStr>) -> String {
    format!(
        "'{}'",
        word.as_ref().to_string_lossy().replace('\'', r"'\''")
    )
}

/// A file that the guest appends to.
struct Tail(File);

impl Tail {
    fn new(job: &Path, name: &str) -> Result<Self> {
        fs::write(job.join(name), "")?;
        Ok(Self(File::open(job.join(name))?))
    }

    fn follow(mut self, ended: &AtomicBool, mut line: impl FnMut(&str)) {
        let mut pending = Vec::new();
        loop {
            let last = ended.load(Ordering::Acquire);
            let failed = self.0.read_to_end(&mut pending).is_err();
            let whole = match pending.iter().rposition(|&byte| byte == b'\n') {
                _ if last => pending.len(),
                Some(end) => end + 1,
                None => 0,
            };
            String::from_utf8_lossy(&pending[..whole])
                .lines()
                .for_each(&mut line);
            pending.drain(..whole);
            if last || failed {
                return;
            }
            thread::sleep(Duration::from_millis(50));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_command_keeps_its_words_and_variables_in_the_script() {
        let mut command = cmd!(
            "sh",
            "-c",
            r#"echo "$1|$NOTE|$CCLAB_GUEST""#,
            "sh",
            "it's $(this)"
        );
        command.env("NOTE", "a  'b'");
        let script = Guest::new(Series::V6_1).script(&command);
        assert_eq!(
            cmd!("sh", "-c", script).read().unwrap(),
            "it's $(this)|a  'b'|6.1\n"
        );
    }
}
