//! What the algorithms' tests and benchmarks share.

#[path = "../../cc-ebpf/src/bin/oracle/call.rs"]
pub mod call;
pub mod oracle;
#[path = "../../cc-common/src/testing/plain.rs"]
mod plain;
pub mod recording;
pub mod replay;
pub mod wire;
