//! Counts the cores, and gives each timed run a core of its own, among all fasopt processes.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::Path;
use std::sync::LazyLock;

use rustix::thread::{CpuSet, sched_getaffinity};

/// How many threads of this process can run at once.
pub fn core_count() -> usize {
    static COUNT: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *COUNT
}

/// Names a folder that containers share. Without it, claims reach only as far as the network namespace.
const FOLDER_VARIABLE: &str = "FASOPT_CLAIM_DIR";

/// A claim on a physical core, which the kernel frees however its holder ends.
pub struct CoreClaim {
    /// A processor of that core, or `None` where the system allows no claims.
    pub processor: Option<usize>,
    _held: Option<OwnedFd>,
}

impl CoreClaim {
    /// Claims a core that this process may use, or returns `None` if all are taken.
    pub fn try_new() -> Result<Option<Self>, String> {
        let unclaimed = Self { processor: None, _held: None };
        let Ok(allowed) = sched_getaffinity(None) else { return Ok(Some(unclaimed)) };
        let folder = std::env::var_os(FOLDER_VARIABLE).filter(|folder| !folder.is_empty());
        for processor in (0..CpuSet::MAX_CPU).filter(|&processor| allowed.is_set(processor)) {
            // Two threads of one core slow each other, so they share a name.
            let siblings =
                fs::read_to_string(format!("/sys/devices/system/cpu/cpu{processor}/topology/thread_siblings_list"));
            let name =
                format!("fasopt-core-{}", siblings.map_or(processor.to_string(), |siblings| siblings.trim().into()));
            let held = folder.as_ref().map_or_else(|| bind(&name), |folder| lock(&Path::new(folder).join(&name)));
            match held {
                Ok(held) => return Ok(Some(Self { processor: Some(processor), _held: Some(held) })),
                Err(error) if matches!(error.kind(), ErrorKind::AddrInUse | ErrorKind::WouldBlock) => {}
                Err(error) if folder.is_some() => {
                    return Err(format!("no core can be claimed in {FOLDER_VARIABLE}: {error}"));
                }
                Err(_) => return Ok(Some(unclaimed)),
            }
        }
        Ok(None)
    }
}

/// Holds the name of an abstract socket. Nothing is ever sent to it.
fn bind(name: &str) -> io::Result<OwnedFd> {
    Ok(UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name)?)?.into())
}

/// Another user's file can be locked too, since that takes only the right to read it.
fn lock(path: &Path) -> io::Result<OwnedFd> {
    let file = File::open(path).or_else(|_| File::create(path))?;
    file.try_lock()?;
    Ok(file.into())
}
