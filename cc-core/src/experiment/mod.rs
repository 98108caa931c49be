//! The one description of a network and its flows that every engine reads. A scenario file is an
//! [`Experiment`] as text.

mod check;
mod checked;
mod flow;
pub mod limits;
mod link;
mod read;
mod schedule;
mod spec;
#[cfg(test)]
mod tests;
mod write;

pub use checked::Experiment;
pub use flow::{Cca, Flow, Initial};
pub use link::{Buffer, Codel, Link, Loss, Pi, Queue, Red};
pub use read::{Reader, syntax};
pub use schedule::{DeliveryTrace, Rate, Schedule};
pub use spec::{FORMAT, Spec};
