//! Loads that outlast their command. Each call changes all that it was asked to, or nothing.

use std::fs::File;

use cc_core::algorithm::Algorithm;
use nix::sys::signal::{SigSet, SigmaskHow, Signal};

use super::{
    defaults::{self, DefaultChange, Managed},
    error::{Doing, Result, require_root},
    instance::Instance,
    kernel::{Kernel, check_name},
    lock,
    manifest::PREFIX,
    netns,
    ops::{Access, Ops},
    pins::Pins,
    programs::Programs,
    registry::{Registered, Registry},
};

/// What happened to one algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Change {
    Loaded,
    /// Another build, or other parameters, took its place.
    Replaced,
    Unchanged,
    Unloaded,
    /// There was nothing to unload.
    NotLoaded,
}

/// What a load or an unload did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Changes {
    /// By the kernel's name for each, in the order in which they were given.
    pub algorithms: Vec<(String, Change)>,
    pub defaults: Vec<DefaultChange>,
}

/// The kernel's name for one of our algorithms when it is loaded for everyone.
pub fn public_name(algorithm: &str) -> String {
    format!("{PREFIX}{algorithm}")
}

impl Kernel {
    /// Registers each algorithm as `rs_NAME` until it is unloaded or the host reboots, and mounts
    /// the BPF file system if need be. Connections keep the code that they have. An algorithm that
    /// is not built in needs a [package](Algorithm::package), which this may build.
    ///
    /// `default` is the index of the one to make the default of the caller's namespace. The kernel
    /// lets any program select a default, however it treats other traffic.
    pub fn load(&self, algorithms: &[Algorithm], default: Option<usize>) -> Result<Changes> {
        algorithms.iter().try_for_each(|it| check_name(it, false))?;
        require_root("load an algorithm")?;
        // Before the session, whose lock and held signals a build must not inherit.
        let programs = algorithms.iter().map(|it| Programs::of(it, &self.object));
        let programs = programs.collect::<Result<Vec<_>>>()?;
        let session = Session::begin(self)?;
        let plan = |(at, programs)| session.plan(programs, default == Some(at));
        let steps = programs
            .iter()
            .enumerate()
            .map(plan)
            .collect::<Result<Vec<_>>>()?;
        let default = default.and_then(|at| steps.get(at));
        let mut done = 0;
        let defaults = session.apply(&steps, default, &mut done).inspect_err(|_| {
            steps[..done]
                .iter()
                .rev()
                .for_each(|step| complain(session.undo(step)));
            session.revert_defaults(|name| steps.iter().any(|step| step.name == name));
        })?;
        let algorithms = steps.iter().map(|step| (step.name.clone(), step.change()));
        Ok(Changes {
            algorithms: algorithms.collect(),
            defaults: defaults.into_iter().collect(),
        })
    }

    /// Unregisters algorithms by their [`public_name`]s, and puts back the defaults that they
    /// replaced. Connections keep the code that they have, which goes when the last one closes.
    pub fn unload(&self, names: &[String]) -> Result<Changes> {
        require_root("unload an algorithm")?;
        let session = Session::begin(self)?;
        let mut removed = Vec::new();
        let defaults = session.remove(names, &mut removed).inspect_err(|_| {
            removed
                .iter()
                .for_each(|old| complain(session.registry().revive(old)));
            session.revert_defaults(|name| names.iter().any(|each| each == name));
        })?;
        let change = |name: &String| match session.registered(name) {
            Some(_) => (name.clone(), Change::Unloaded),
            None => (name.clone(), Change::NotLoaded),
        };
        Ok(Changes {
            algorithms: names.iter().map(change).collect(),
            defaults,
        })
    }

    /// Unloads all that [`Self::load`] has loaded, also one that is only the default of the
    /// caller's namespace still.
    pub fn unload_all(&self) -> cc_core::Result<Changes> {
        let default = netns::Netns::current()?.default_algorithm()?;
        let mut instances = self.instances()?;
        instances.retain(|it| !it.manifest().private);
        instances.retain(|it| it.is_registered() || it.name() == default);
        let mut names = Vec::from_iter(instances.iter().map(|each| each.name().to_owned()));
        names.sort();
        names.dedup();
        Ok(self.unload(&names)?)
    }
}

/// What a load has to do for one algorithm.
struct Step {
    name: String,
    old: Option<Registered>,
    /// `None` if the old one will do.
    new: Option<Ops>,
}

impl Step {
    fn change(&self) -> Change {
        match (&self.old, &self.new) {
            (_, None) => Change::Unchanged,
            (None, Some(_)) => Change::Loaded,
            (Some(_), Some(_)) => Change::Replaced,
        }
    }
}

/// The sole right to change the host, and the state in which we found it.
struct Session<'a> {
    kernel: &'a Kernel,
    pins: Pins,
    instances: Vec<Instance>,
    managed: Vec<Managed>,
    _lock: File,
    _signals: HeldSignals,
}

impl<'a> Session<'a> {
    fn begin(kernel: &'a Kernel) -> Result<Self> {
        let lock = lock::acquire("load")?;
        let pins = Pins::find();
        Ok(Self {
            kernel,
            instances: kernel.instances()?,
            managed: Managed::all(&pins)?,
            pins,
            _lock: lock,
            _signals: HeldSignals::new()?,
        })
    }

    fn registry(&self) -> Registry<'_> {
        Registry {
            btf: &self.kernel.btf,
            pins: &self.pins,
        }
    }

    fn registered(&self, name: &str) -> Option<&Instance> {
        let is_it = |each: &&Instance| each.is_registered() && !each.manifest().private;
        self.instances
            .iter()
            .filter(is_it)
            .find(|each| each.name() == name)
    }

    /// Does the work that can be refused, the verifier's above all, before anything changes.
    fn plan(&self, programs: &Programs, to_be_default: bool) -> Result<Step> {
        let algorithm = programs.algorithm;
        let name = public_name(algorithm.name());
        // A namespace other than the first refuses a default that not everyone may select.
        let is_default = to_be_default || self.managed.iter().any(|each| each.default == name);
        let access = if is_default {
            Access::Anyone
        } else {
            Access::usual(algorithm)
        };
        let wanted = programs.manifest(false);
        let old = self.registered(&name);
        let will_do = old.is_some_and(|old| *old.manifest() == wanted)
            && (!is_default || netns::allowed()?.contains(&name));
        let new = (!will_do).then(|| self.kernel.prepare(programs, &name, access, false));
        Ok(Step {
            old: old.map(Registered::open).transpose()?,
            new: new.transpose()?,
            name,
        })
    }

    /// Counts in `done` the steps that a failure has to undo.
    fn apply(
        &self,
        steps: &[Step],
        default: Option<&Step>,
        done: &mut usize,
    ) -> Result<Option<DefaultChange>> {
        for step in steps {
            match (&step.old, &step.new) {
                (_, None) => {}
                (None, Some(new)) => self.registry().add(new)?,
                (Some(old), Some(new)) => self.registry().replace(old, new)?,
            }
            *done += 1;
        }
        // Also after no change, which mends a default that a killed load left behind.
        for managed in &self.managed {
            if steps.iter().any(|step| step.name == managed.default) {
                managed.rewrite()?;
            }
        }
        match (default, self.managed.first()) {
            (Some(step), Some(current)) => current.choose(&step.name, &self.pins),
            _ => Ok(None),
        }
    }

    fn undo(&self, step: &Step) -> Result<()> {
        match (&step.old, &step.new) {
            (_, None) => Ok(()),
            (Some(old), Some(new)) => self.registry().restore(old, new),
            (None, Some(new)) => {
                let instances = self.kernel.instances()?;
                let added = instances.iter().find(|each| each.id() == new.map.id);
                added.map_or(Ok(()), |it| {
                    self.registry().remove(Registered::open(it)?).map(drop)
                })
            }
        }
    }

    fn remove(
        &self,
        names: &[String],
        removed: &mut Vec<Registered>,
    ) -> Result<Vec<DefaultChange>> {
        let mut changes = Vec::new();
        for managed in &self.managed {
            changes.extend(managed.give_up(names, &self.pins)?);
        }
        for name in names {
            match self.registered(name) {
                Some(old) => removed.push(self.registry().remove(Registered::open(old)?)?),
                // A link that somebody detached leaves its pin.
                None if name.starts_with(PREFIX) && !name.contains('/') => {
                    self.pins.remove(name)?
                }
                None => {}
            }
        }
        defaults::forget_others(&self.managed, &self.pins)?;
        Ok(changes)
    }

    /// Puts back each default that has changed, or whose name `is_affected`.
    fn revert_defaults(&self, is_affected: impl Fn(&str) -> bool) {
        for managed in &self.managed {
            complain(managed.revert(is_affected(&managed.default), &self.pins));
        }
    }
}

/// The first failure is the one to return; those of its undoing can only be told.
fn complain(undone: Result<()>) {
    if let Err(error) = undone {
        log::warn!("while undoing a failed change: {error}");
    }
}

/// Holds back Ctrl-C and its kin on this thread, so that they cannot stop a change halfway.
struct HeldSignals(SigSet);

impl HeldSignals {
    fn new() -> Result<Self> {
        let held = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
        let before = held.thread_swap_mask(SigmaskHow::SIG_BLOCK);
        before.map(Self).doing("hold back signals")
    }
}

impl Drop for HeldSignals {
    fn drop(&mut self) {
        let _ = self.0.thread_set_mask();
    }
}
