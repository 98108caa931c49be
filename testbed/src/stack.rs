//! A namespace's own network stack: its settings, its device to the emulator, and its losses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use cc_core::{experiment::Experiment, fail};

use crate::{
    capacity,
    error::{Doing, Error, Result},
    sys::{Namespace, Socket, Tun},
    tools::{IP, TC},
};

pub(crate) const DEVICE: &str = "cclab0";
/// Room for all that hosts can send while the emulator is busy or late. Debian's 6.12 refuses more.
const DEVICE_QUEUE_PKT: u32 = 32_767;

/// The address of the emulator's device: side 0 is the senders', and side 1 the receivers'.
pub(crate) fn address(experiment: &Experiment, side: u8) -> IpAddr {
    if experiment.ipv6 {
        Ipv6Addr::new(0xfd00, 0xcc, 0, 0, 0, 0, 0, u16::from(side) + 1).into()
    } else {
        Ipv4Addr::new(10, 200, 0, side + 1).into()
    }
}

/// Gives `namespace` a device that takes all its traffic.
pub(crate) fn attach(namespace: &Namespace, experiment: &Experiment, side: u8) -> Result<Tun> {
    let action = "create a TUN device (load the `tun` module; a container needs /dev/net/tun)";
    let tun = namespace.enter(|| Tun::create(DEVICE).doing(action))?;
    // The machine's default discipline would otherwise queue, pace or drop at the sender.
    TC.batch(namespace, &format!("qdisc add dev {DEVICE} root noqueue\n"))?;
    // Without a link-local address the stack sends nothing of its own over the link.
    let silence = format!("/proc/sys/net/ipv6/conf/{DEVICE}/addr_gen_mode");
    namespace.enter(|| Ok(std::fs::write(silence, "1").is_ok()))?;
    let (address, mtu) = (address(experiment, side), experiment.packet_bytes);
    let (prefix, everywhere) = if experiment.ipv6 {
        ("64 nodad", "::/0")
    } else {
        ("24", "0.0.0.0/0")
    };
    let script = format!(
        "link set lo up\n\
         link set {DEVICE} mtu {mtu} txqueuelen {DEVICE_QUEUE_PKT} up\n\
         address add {address}/{prefix} dev {DEVICE}\n\
         route add {everywhere} dev {DEVICE}\n"
    );
    IP.batch(namespace, &script)?;
    Ok(tun)
}

/// Sets `net.ipv4` values, which belong to the namespace alone.
fn set(namespace: &Namespace, settings: &[(&str, String)]) -> Result<()> {
    namespace.enter(|| {
        settings.iter().try_for_each(|(name, value)| {
            std::fs::write(format!("/proc/sys/net/ipv4/{name}"), value)
                .doing(format_args!("set net.ipv4.{name} in a private namespace"))
        })
    })
}

/// Settings that make a host's TCP follow the scenario and forget earlier connections.
pub(crate) fn tune(namespace: &Namespace, experiment: &Experiment) -> Result<()> {
    let ecn = experiment.links.iter().any(|link| link.ecn);
    let most = socket_buffer_bytes(experiment);
    let settings = [
        ("tcp_ecn", u8::from(ecn).to_string()),
        ("tcp_no_metrics_save", "1".to_owned()),
        // Linux's own least and first sizes.
        ("tcp_rmem", format!("4096 131072 {most}")),
        ("tcp_wmem", format!("4096 16384 {most}")),
    ];
    set(namespace, &settings)
}

/// The same for a host of measured flows, which no buffer may hold back even while it grows.
pub(crate) fn tune_for_flows(namespace: &Namespace, experiment: &Experiment) -> Result<()> {
    tune(namespace, experiment)?;
    let most = socket_buffer_bytes(experiment);
    // iperf3 is woken when half of this is left, and has 100 ms to refill at the full rate. Many
    // flows get less each, since filling all their buffers would delay their starts.
    let rates_bps = experiment
        .flows
        .iter()
        .map(|f| capacity::path_bps(experiment, f));
    let wanted_bytes = 0.2 * rates_bps.fold(0.0, f64::max) / 8.0;
    let unsent_bytes = wanted_bytes
        .min(16e6 / experiment.flows.len() as f64)
        .max(128e3) as u32;
    let settings = [
        // A socket that began with the machine's default might stay paced after it.
        ("tcp_congestion_control", "reno".to_owned()),
        ("tcp_rmem", format!("4096 {most} {most}")),
        ("tcp_wmem", format!("4096 {most} {most}")),
        ("tcp_notsent_lowat", unsent_bytes.to_string()),
    ];
    set(namespace, &settings)
}

/// Several times what a path holds, since data behind a loss waits through its repair.
pub(crate) fn socket_buffer_bytes(experiment: &Experiment) -> u32 {
    (32.0 * capacity::held_bytes(experiment)).clamp(64e6, 1e9) as u32
}

/// Refuses an algorithm that the kernel neither has nor can load.
pub(crate) fn check_algorithm(name: &str) -> Result<()> {
    const AVAILABLE: &str = "/proc/sys/net/ipv4/tcp_available_congestion_control";
    match Socket::spare().doing("open a socket")?.set_algorithm(name) {
        Ok(()) => Ok(()),
        Err(cause) if cause.kind() == std::io::ErrorKind::PermissionDenied => Err(Error::NeedsRoot),
        Err(_) => {
            let known = std::fs::read_to_string(AVAILABLE).unwrap_or_default();
            let known = known.trim().replace(' ', ", ");
            fail!(Unsupported, "this kernel has no algorithm `{name}`"; "it has {known}")
        }
    }
}

/// One of the files that describe `namespace`, such as `dev`.
pub(crate) fn read(namespace: &Namespace, name: &str) -> Result<String> {
    let path = format!("/proc/thread-self/net/{name}");
    namespace.enter(|| std::fs::read_to_string(&path).doing(format_args!("read {path}")))
}

pub(crate) fn lost_by_devices_pkt(namespace: &Namespace) -> Result<u64> {
    Ok(device_drops(&read(namespace, "dev")?))
}

/// Packets that the namespace's devices and TCP sockets have dropped.
pub(crate) fn lost_pkt(namespace: &Namespace) -> Result<u64> {
    Ok(lost_by_devices_pkt(namespace)? + socket_drops(&read(namespace, "netstat")?))
}

fn device_drops(table: &str) -> u64 {
    // Received packets that were dropped, and sent ones.
    const COLUMNS: [usize; 2] = [3, 11];
    let rows = table.lines().filter_map(|line| line.split_once(':'));
    rows.flat_map(|(_, row)| COLUMNS.map(|column| row.split_whitespace().nth(column)))
        .filter_map(|count| count?.parse::<u64>().ok())
        .sum()
}

fn socket_drops(table: &str) -> u64 {
    const COUNTERS: [&str; 5] = [
        "OfoPruned",
        "TCPBacklogDrop",
        "TCPOFODrop",
        "TCPRcvQDrop",
        "TCPZeroWindowDrop",
    ];
    let mut lines = table.lines().filter(|line| line.starts_with("TcpExt:"));
    let mut words = || lines.next().unwrap_or_default().split_whitespace();
    (words().zip(words()))
        .filter(|(name, _)| COUNTERS.contains(name))
        .filter_map(|(_, count)| count.parse::<u64>().ok())
        .sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drops_are_read_from_the_kernels_tables() {
        let devices = " face |bytes packets errs drop\n\
                       lo: 9 9 0 1 0 0 0 0 9 9 0 0 0 0 0 0\n\
                       cclab0:1234 99 0 20 0 0 0 0 1234 99 0 300 0 0 0 0\n";
        assert_eq!(device_drops(devices), 321);
        let counters = "TcpExt: TW TCPBacklogDrop TCPOFODrop\nTcpExt: 9 1 20\nIpExt: A\nIpExt: 5\n";
        assert_eq!(socket_drops(counters), 21);
    }
}
