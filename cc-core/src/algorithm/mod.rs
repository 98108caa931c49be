//! Algorithms with their parameter values, and the registry that knows them by name.

mod configured;
mod param;
mod registry;

pub use configured::Algorithm;
pub(crate) use param::parse_switch;
pub use param::show;
pub use registry::Registry;
