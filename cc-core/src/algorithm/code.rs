//! Where an algorithm's instances come from.

use std::{any::TypeId, panic::AssertUnwindSafe, sync::Arc};

use cc_common::{
    CongestionControl, Hooks, algorithms, catalog::Info, each_algorithm, observe::Variable,
};

use super::instance::{self, Instance};

type Factory = dyn Fn() -> Box<dyn Instance> + Send + Sync;

pub(super) struct BuiltIn {
    info: &'static Info,
    type_id: TypeId,
    hooks: Hooks,
    pub(super) variables: &'static [Variable],
    pub(super) phases: &'static [&'static str],
    pub(super) factory: fn() -> Box<dyn Instance>,
}

macro_rules! declare {
    ($($name:ident::$type:ident,)*) => {
        static BUILT_IN: &[BuiltIn] = &[$(BuiltIn {
            info: algorithms::$name::$type::INFO,
            type_id: TypeId::of::<algorithms::$name::$type>(),
            hooks: algorithms::$name::$type::HOOKS,
            variables: algorithms::$name::$type::VARIABLES,
            phases: algorithms::$name::$type::PHASES,
            factory: instance::of::<algorithms::$name::$type>,
        }),*];
    };
}
each_algorithm!(declare);

pub(super) struct Foreign {
    origin: String,
    hooks: Hooks,
    /// Without the assertion, no type that holds an algorithm would be unwind safe.
    pub(super) factory: AssertUnwindSafe<Option<Box<Factory>>>,
}

#[derive(Clone)]
pub(super) enum Code {
    BuiltIn(&'static BuiltIn),
    Foreign(Arc<Foreign>),
}

impl Code {
    /// The built-in code whose entry in the catalog equals `info` in every field.
    pub(super) fn built_in_for(info: &Info) -> Option<Self> {
        let found = BUILT_IN.iter().find(|known| known.info == info);
        found.map(Self::BuiltIn)
    }

    pub(super) fn of<A: CongestionControl + Send + Sync + 'static>() -> Self {
        let type_id = TypeId::of::<A>();
        match BUILT_IN.iter().find(|known| known.type_id == type_id) {
            Some(built_in) => Self::BuiltIn(built_in),
            None => {
                let origin = std::any::type_name::<A>().to_owned();
                Self::foreign(origin, A::HOOKS, Some(Box::new(instance::of::<A>)))
            }
        }
    }

    pub(super) fn foreign(origin: String, hooks: Hooks, factory: Option<Box<Factory>>) -> Self {
        Self::Foreign(Arc::new(Foreign {
            origin,
            hooks,
            factory: AssertUnwindSafe(factory),
        }))
    }

    /// `None` for a built-in.
    pub(super) fn origin(&self) -> Option<&str> {
        match self {
            Self::BuiltIn(_) => None,
            Self::Foreign(code) => Some(&code.origin),
        }
    }

    pub(super) fn hooks(&self) -> Hooks {
        match self {
            Self::BuiltIn(code) => code.hooks,
            Self::Foreign(code) => code.hooks,
        }
    }
}
