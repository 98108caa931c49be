//! The running kernel, and loads that last as long as their owner.

use std::os::fd::OwnedFd;

use cc_core::algorithm::Algorithm;

use super::{
    btf::Btf,
    error::{Doing, Error, Result, require_root},
    instance::Instance,
    interface::{self, HOOKS, Hook},
    manifest::{Manifest, OBJECT_MAP_NAME, PREFIX},
    object::{Maps, Object},
    ops::{self, Access, Ops},
    patch::Patch,
    programs::Programs,
    refusal,
    sys::{self, Map, Watchdog},
};

const EMBEDDED: &[u8] = include_bytes!("../../bpf/algorithms.o");
/// Names a file to load in place of the embedded object, to test a fresh build.
const OBJECT_VARIABLE: &str = "CCLAB_BPF_OBJECT";
/// The kernel's limit on an algorithm's name.
const NAME_BYTES: usize = 15;
/// A private name ends in a dot and this many random letters and digits: 60 million choices.
const SUFFIX_BYTES: usize = 5;

/// The running kernel and the programs for it. Everything else starts here.
#[derive(Debug)]
pub struct Kernel {
    pub(super) btf: Btf,
    pub(super) object: Object,
}

/// An algorithm loaded for one process, under a name of its own. It is unregistered when the value
/// is dropped or the process dies, however it dies. Sockets that use it then keep it.
#[derive(Debug)]
pub struct Private {
    instance: Instance,
    _link: Option<OwnedFd>,
    _watchdog: Option<Watchdog>,
}

impl Private {
    /// The name for `TCP_CONGESTION`, such as `bbr1.k3x9q`.
    pub fn name(&self) -> &str {
        self.instance.name()
    }

    pub fn instance(&self) -> &Instance {
        &self.instance
    }
}

impl Kernel {
    /// Reads the kernel's description of itself. This needs no privileges and changes nothing.
    pub fn open() -> Result<Self> {
        let object = match std::env::var_os(OBJECT_VARIABLE) {
            Some(path) => {
                let action = format!("read {} ({OBJECT_VARIABLE})", path.display());
                Object::parse(&std::fs::read(&path).doing(action)?)
            }
            None => Object::parse(EMBEDDED),
        };
        Ok(Self {
            btf: Btf::of_kernel()?,
            object: object?,
        })
    }

    /// Identifies the programs that a load puts into the kernel.
    pub fn build(&self) -> &str {
        &self.object.build
    }

    /// Whether an upgrade is atomic here, which takes struct_ops links (Linux 6.4).
    pub fn has_links(&self) -> bool {
        ops::has_links(&self.btf)
    }

    /// A sentence for each way in which this kernel's `tcp_congestion_ops` is not one that cclab
    /// knows. Algorithms may load all the same, and then miss events.
    pub fn warnings(&self) -> Vec<String> {
        interface::warnings(&self.btf)
    }

    /// The hooks that a load would give `instance` now and that it lacks, because the version of
    /// cclab that loaded it did not know them. Only built-in algorithms are judged.
    pub fn missing_hooks(&self, instance: &Instance) -> Vec<&'static str> {
        let manifest = instance.manifest();
        let built_in = Algorithm::built_in(&manifest.algorithm).ok();
        let Some(hooks) = built_in
            .and_then(|it| it.hooks())
            .filter(|_| manifest.source.is_none())
        else {
            return Vec::new();
        };
        let is_due =
            |hook: &&Hook| (hook.is_wanted)(hooks) && matches!(hook.target(&self.btf), Ok(Some(_)));
        let due = HOOKS.iter().filter(is_due).map(|hook| hook.name);
        due.filter(|name| instance.programs.iter().all(|(has, _)| has != name))
            .collect()
    }

    /// Every algorithm that cclab has loaded and the kernel still holds, oldest first.
    pub fn instances(&self) -> Result<Vec<Instance>> {
        Instance::all(&self.btf)
    }

    /// Loads an algorithm for this process, beside whatever else is loaded. One that is not built
    /// in needs a [package](Algorithm::package), which this may build.
    pub fn load_private(&self, algorithm: &Algorithm, access: Access) -> Result<Private> {
        check_name(algorithm, true)?;
        require_root(format_args!("load {} into the kernel", algorithm.name()))?;
        let programs = Programs::of(algorithm, &self.object)?;
        let name = private_name(algorithm.name());
        self.register_private(self.prepare(&programs, &name, access, true)?)
    }

    /// Loads the programs called `PREFIX__HOOK` of another object, for tests of the algorithms.
    /// Its calls of helper `placeholder::KFUNCS + i` go to the kernel function `kfuncs[i]`,
    /// which is spelt `MODULE:FUNCTION` if it may lie in a loaded module.
    #[doc(hidden)]
    pub fn load_object(&self, elf: &[u8], prefix: &str, kfuncs: &[&str]) -> Result<Private> {
        let object = Object::parse(elf)?;
        require_root(format_args!("load {prefix} into the kernel"))?;
        let manifest = Manifest::new(prefix, None, &object.build, true);
        let patch = Patch {
            kfuncs,
            ..self.patch(&[])
        };
        // Linux's own algorithms gave up `cwnd_event` for the new hook, and a wrapper follows them.
        let has_moved = interface::has(&self.btf, interface::TX_START)
            && object.has(prefix, interface::TX_START);
        let wanted = |hook: &Hook| !(has_moved && hook.name == "cwnd_event");
        let programs = self.verify((&object, prefix), patch, wanted)?;
        bind(&programs, &manifest, None)?;
        let name = private_name(prefix);
        self.register_private(Ops::new(&self.btf, &name, Access::Privileged, programs)?)
    }

    /// Does all of a load that does not show on the host.
    pub(super) fn prepare(
        &self,
        programs: &Programs,
        name: &str,
        access: Access,
        private: bool,
    ) -> Result<Ops> {
        let wanted = |hook: &Hook| (hook.is_wanted)(programs.hooks);
        let patch = self.patch(programs.algorithm.values());
        let prepare = || {
            let verified = self.verify(programs.object(), patch, wanted)?;
            bind(&verified, &programs.manifest(private), programs.to_keep())?;
            Ops::new(&self.btf, name, access, verified)
        };
        prepare().map_err(refusal::explain)
    }

    pub(super) fn patch<'a>(&'a self, params: &'a [u32]) -> Patch<'a> {
        Patch {
            btf: &self.btf,
            params,
            kfuncs: &[],
            instance: 0,
            arity: 0,
        }
    }

    fn verify(
        &self,
        (object, prefix): (&Object, &str),
        patch: Patch,
        wanted: impl Fn(&Hook) -> bool,
    ) -> Result<Vec<(&'static str, OwnedFd)>> {
        let (mut maps, mut programs) = (Maps::new(), Vec::new());
        for hook in &HOOKS {
            if object.has(prefix, hook.name)
                && wanted(hook)
                && let Some((target, arity)) = hook.target(&self.btf)?
            {
                let patch = Patch { arity, ..patch };
                let program = object.load((prefix, hook.name), &target, &patch, &mut maps)?;
                programs.push((hook.name, program));
            }
        }
        Ok(programs)
    }

    fn register_private(&self, ops: Ops) -> Result<Private> {
        // Before the registration, so that there is no moment at which a kill would leave it.
        let watchdog = (!self.has_links()).then(|| Watchdog::start(&ops.map));
        let watchdog = watchdog.transpose().doing("start a process to clean up")?;
        ops.fill()?;
        let link = self.has_links().then(|| ops.link()).transpose()?;
        let links = sys::struct_ops_links().doing("list the loaded algorithms")?;
        let instance = Instance::read(&self.btf, ops.map.id, &links)?;
        Ok(Private {
            instance: instance.ok_or_else(|| Error::Unsupported("hides its maps".to_owned()))?,
            _link: link,
            _watchdog: watchdog,
        })
    }
}

/// Ties the manifest, and the object if one is given, to the lives of `programs`.
fn bind(programs: &[(&str, OwnedFd)], manifest: &Manifest, elf: Option<&[u8]>) -> Result<()> {
    let name = &manifest.algorithm;
    let Some((_, first)) = programs.first() else {
        return Err(Error::BadObject(format!("it lacks {name}")));
    };
    let bound = manifest.store().and_then(|map| map.bind_to(first));
    bound.doing(format_args!("store the manifest of {name}"))?;
    let keep = |elf| Map::frozen(OBJECT_MAP_NAME, elf)?.bind_to(first);
    elf.map_or(Ok(()), keep)
        .doing(format_args!("store the object of {name}"))
}

/// A private name is cut short and made unique, so only a lasting one can be too long or taken.
pub(super) fn check_name(algorithm: &Algorithm, private: bool) -> Result<()> {
    let name = algorithm.name();
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    let reason = if name.is_empty() || !name.chars().all(is_plain) {
        "a name there takes only lower-case letters, digits and `_`"
    } else if private || algorithm.package().is_none() {
        return Ok(());
    } else if PREFIX.len() + name.len() > NAME_BYTES {
        "a name there has at most 12 characters after `rs_`"
    } else if algorithm.origin().is_some() && Algorithm::built_in(name).is_ok() {
        "that means a built-in algorithm"
    } else {
        return Ok(());
    };
    let name = name.to_owned();
    Err(Error::BadName { name, reason })
}

fn private_name(algorithm: &str) -> String {
    let random = std::iter::repeat_with(|| fastrand::digit(36));
    let suffix: String = random.take(SUFFIX_BYTES).collect();
    private_stem(algorithm) + &suffix
}

/// What the private names of an algorithm start with.
pub(super) fn private_stem(algorithm: &str) -> String {
    format!("{algorithm:.0$}.", NAME_BYTES - 1 - SUFFIX_BYTES)
}
