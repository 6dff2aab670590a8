//! Counts the cores, and gives each timed run a core of its own, across all fasopt processes on the machine.

use std::fs;
use std::io::ErrorKind;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::LazyLock;

use rustix::thread::{CpuSet, sched_getaffinity};

/// How many threads of this process can run at once.
pub fn core_count() -> usize {
    static COUNT: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *COUNT
}

/// A claim on a physical core. It is the name of an abstract socket, which the kernel frees
/// however its holder ends. Nothing is ever sent to it.
pub struct CoreClaim {
    /// A processor of that core, or `None` where the system allows no claims.
    pub processor: Option<usize>,
    _name: Option<UnixDatagram>,
}

impl CoreClaim {
    /// Claims a core that this process may use, or returns `None` if all are taken.
    pub fn try_new() -> Option<Self> {
        let unclaimed = Self { processor: None, _name: None };
        let Ok(allowed) = sched_getaffinity(None) else { return Some(unclaimed) };
        for processor in (0..CpuSet::MAX_CPU).filter(|&processor| allowed.is_set(processor)) {
            // Two threads of one core slow each other, so they share a name.
            let siblings =
                fs::read_to_string(format!("/sys/devices/system/cpu/cpu{processor}/topology/thread_siblings_list"));
            let core = siblings.map_or(processor.to_string(), |siblings| siblings.trim().into());
            match SocketAddr::from_abstract_name(format!("fasopt-core-{core}"))
                .and_then(|name| UnixDatagram::bind_addr(&name))
            {
                Ok(name) => return Some(Self { processor: Some(processor), _name: Some(name) }),
                Err(error) if error.kind() == ErrorKind::AddrInUse => {}
                Err(_) => return Some(unclaimed),
            }
        }
        None
    }
}
