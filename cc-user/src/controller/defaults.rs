//! The default algorithms that cclab looks after.
//!
//! A default points at code, not at a name, so it has to be written again after an upgrade or an
//! unload. We do that in the caller's namespace and in those where cclab set the default. Any
//! other namespace belongs to somebody else, and is only reported.

use super::{
    error::{Error, Result},
    manifest::PREFIX,
    netns::{self, Netns},
    pins::Pins,
};

/// What a default becomes when nothing is known of an earlier one: Linux's usual choice, and the
/// algorithm that every kernel has.
const FALLBACKS: [&str; 2] = ["cubic", "reno"];

/// A namespace whose default changed its name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DefaultChange {
    pub netns: Netns,
    pub from: String,
    pub to: String,
}

/// A namespace as we found it.
pub(super) struct Managed {
    pub netns: Netns,
    pub default: String,
    cookie: u64,
    history: Option<Vec<String>>,
}

impl Managed {
    /// The caller's comes first.
    pub(super) fn all(pins: &Pins) -> Result<Vec<Self>> {
        let has_histories = !pins.histories().is_empty();
        let candidates = if has_histories {
            Netns::all()?
        } else {
            vec![Netns::current()?]
        };
        let mut all = Vec::new();
        for netns in candidates {
            match Self::read(netns, pins) {
                Err(error) if error.is_gone() => {}
                read => all.push(read?),
            }
        }
        all.retain(|each| each.netns.is_current() || each.history.is_some());
        Ok(all)
    }

    fn read(netns: Netns, pins: &Pins) -> Result<Self> {
        let cookie = netns.cookie()?;
        Ok(Self {
            default: netns.default_algorithm()?,
            history: pins.history(cookie),
            cookie,
            netns,
        })
    }

    /// Points the default at whatever now has the name that it had when we found it.
    pub(super) fn rewrite(&self) -> Result<()> {
        match self.netns.set_default_algorithm(&self.default) {
            // The namespace has ended since.
            Err(_) if self.netns.cookie().is_err_and(|error| error.is_gone()) => Ok(()),
            written => written,
        }
    }

    /// Puts back the history and the default that we found. With `is_replaced`, the default's name
    /// may be right and yet lead to other code.
    pub(super) fn revert(&self, is_replaced: bool, pins: &Pins) -> Result<()> {
        if pins.history(self.cookie) != self.history {
            pins.set_history(self.cookie, self.history.as_deref())?;
        }
        if is_replaced || self.netns.default_algorithm()? != self.default {
            self.rewrite()?;
        }
        Ok(())
    }

    /// Makes `name` the default, and remembers the one before.
    pub(super) fn choose(&self, name: &str, pins: &Pins) -> Result<Option<DefaultChange>> {
        let mut history = self.history.clone().unwrap_or_default();
        history.retain(|earlier| earlier != name && *earlier != self.default);
        history.extend((self.default != name).then(|| self.default.clone()));
        // The history first: if we are killed in between, it does no harm.
        pins.set_history(self.cookie, Some(&history))?;
        self.netns.set_default_algorithm(name)?;
        Ok(self.change_to(name))
    }

    /// Forgets `names`, and if one of them is the default, goes back to the one before.
    pub(super) fn give_up(&self, names: &[String], pins: &Pins) -> Result<Option<DefaultChange>> {
        let mut history = self.history.clone().unwrap_or_default();
        history.retain(|earlier| !names.contains(earlier));
        let mut default = self.default.clone();
        if names.contains(&default) {
            default = self.go_back(&mut history)?;
        }
        let is_ours = self.history.is_some() && default.starts_with(PREFIX);
        pins.set_history(self.cookie, is_ours.then_some(&history))?;
        Ok(self.change_to(&default))
    }

    /// An earlier default may have been removed or restricted since, so several are tried.
    fn go_back(&self, history: &mut Vec<String>) -> Result<String> {
        let available = netns::available()?;
        let earlier = std::iter::from_fn(|| history.pop());
        let mut failure = Error::Conflict("the kernel has no other algorithm".to_owned());
        for name in earlier.chain(FALLBACKS.map(str::to_owned)) {
            if available.contains(&name) {
                match self.netns.set_default_algorithm(&name) {
                    Ok(()) => return Ok(name),
                    Err(error) => failure = error,
                }
            }
        }
        Err(failure)
    }

    fn change_to(&self, name: &str) -> Option<DefaultChange> {
        (self.default != name).then(|| DefaultChange {
            netns: self.netns.clone(),
            from: self.default.clone(),
            to: name.to_owned(),
        })
    }
}

/// Removes the histories of namespaces that have ended: all but those of `managed`.
pub(super) fn forget_others(managed: &[Managed], pins: &Pins) -> Result<()> {
    let mut cookies = pins.histories();
    cookies.retain(|cookie| managed.iter().all(|each| each.cookie != *cookie));
    cookies
        .into_iter()
        .try_for_each(|cookie| pins.set_history(cookie, None))
}
