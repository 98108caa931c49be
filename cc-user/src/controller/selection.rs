//! Chooses connections by their addresses and their algorithms.

use cc_core::{Result, algorithm::Registry, fail, text};

use super::{
    flow::Filter, host::public_name, instance::Instance, kernel::private_stem, listing::Flow,
    netns, survey::Survey,
};

/// A [`Filter`], and optionally a choice of algorithms. The default chooses every connection.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    filter: Filter,
    algorithms: Vec<Named>,
}

/// The meanings of one name. `cubic` has two: ours, and the kernel's.
#[derive(Clone, Debug)]
struct Named {
    /// A name in the kernel.
    registered: String,
    /// The name of one that cclab loaded, privately or not.
    ours: Option<String>,
}

impl Selection {
    /// The connections that `filter` chooses, whatever their algorithms.
    pub fn new(filter: Filter) -> Self {
        Self {
            filter,
            algorithms: Vec::new(),
        }
    }

    /// Keeps only the connections of this algorithm and of those added before. `cubic` means both
    /// ours and the kernel's, and `rs_cubic` and `kernel:cubic` one of them.
    pub fn add_algorithm(&mut self, name: &str, registry: &Registry) -> Result<()> {
        let named = Named::parse(name, registry, &netns::available()?)?;
        self.algorithms.push(named);
        Ok(())
    }

    /// The part that the kernel can apply.
    pub fn filter(&self) -> Filter {
        self.filter
    }

    /// Whether the connections of `instance` may be chosen.
    pub fn has_instance(&self, instance: &Instance) -> bool {
        self.has_algorithm(instance.name(), Some(instance))
    }

    /// The chosen connections of `survey`, in no order and without listeners.
    pub fn flows(&self, survey: &Survey) -> Vec<Flow> {
        let mut flows = Vec::new();
        for namespace in &survey.namespaces {
            for socket in namespace.sockets.iter().filter(|it| !it.is_listener()) {
                let instance = survey.instance(socket.sample().instance());
                if self.has_algorithm(socket.algorithm(), instance)
                    && self.filter.matches(&socket.sample().flow())
                {
                    flows.push(Flow::of(socket, &namespace.netns, instance));
                }
            }
        }
        flows
    }

    /// Whether the algorithm that the kernel calls `name` is chosen.
    fn has_algorithm(&self, name: &str, instance: Option<&Instance>) -> bool {
        let ours = instance.map(|instance| instance.manifest().algorithm.as_str());
        let is_it = |each: &Named| {
            each.registered == name || (ours.is_some() && each.ours.as_deref() == ours)
        };
        self.algorithms.is_empty() || self.algorithms.iter().any(is_it)
    }
}

impl Named {
    fn parse(name: &str, registry: &Registry, available: &[String]) -> Result<Self> {
        let name = name.trim().to_lowercase();
        let exactly = |registered: &str| Self {
            registered: registered.to_owned(),
            ours: None,
        };
        let bare = name.strip_prefix("kernel:");
        let is_available = available.iter().any(|each| each == bare.unwrap_or(&name));
        match (bare, registry.algorithm(&name)) {
            (Some(bare), _) if is_available => Ok(exactly(bare)),
            (Some(bare), _) => {
                let hint = text::suggest(bare, available.iter().map(String::as_str));
                fail!(Invalid, "the kernel has no algorithm `{bare}`"; "{hint}")
            }
            (None, Ok(ours)) if name == public_name(ours.name()) => Ok(exactly(&name)),
            (None, Ok(ours)) => Ok(Self {
                ours: Some(ours.name().to_owned()),
                ..exactly(&name)
            }),
            (None, Err(_)) if available.iter().any(|each| is_load_of(each, &name)) => Ok(Self {
                ours: Some(name.clone()),
                ..exactly(&name)
            }),
            (None, Err(_)) if is_available => Ok(exactly(&name)),
            (None, Err(error)) => Err(error),
        }
    }
}

/// Whether the kernel's name `registered` is one that a load of `algorithm` gets.
fn is_load_of(registered: &str, algorithm: &str) -> bool {
    registered == public_name(algorithm) || registered.starts_with(&private_stem(algorithm))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_means_ours_the_kernels_or_both() {
        let parse = |name| {
            let available = ["reno", "dctcp", "rs_mine", "long_name.k3x9q"].map(str::to_owned);
            let named = Named::parse(name, Registry::built_in(), &available);
            named.map(|named| (named.registered, named.ours))
        };
        assert_eq!(
            parse("Reno"),
            Ok(("reno".to_owned(), Some("reno".to_owned())))
        );
        for name in ["mine", "long_name_2"] {
            assert_eq!(parse(name), Ok((name.to_owned(), Some(name.to_owned()))));
        }
        assert_eq!(parse("kernel:reno"), Ok(("reno".to_owned(), None)));
        assert_eq!(parse("rs_reno"), Ok(("rs_reno".to_owned(), None)));
        assert_eq!(parse("dctcp"), Ok(("dctcp".to_owned(), None)));
        assert!(
            parse("kernel:dctpc")
                .unwrap_err()
                .to_string()
                .contains("`dctcp`?")
        );
        assert!(parse("nonsense").is_err());
    }
}
