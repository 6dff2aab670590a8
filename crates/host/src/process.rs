//! The host's handle on one worker process.

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, WaitIdStatus, kill_process_group, waitid};
use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};
use serde::de::DeserializeOwned;

use crate::library::Code;
use crate::protocol::{Inbox, Job, Loaded, OUT_OF_MEMORY_STATUS, send};
use crate::{Description, Task, worker};

/// How long a wait for a message lasts before the caller gets to look at its clock.
const TICK: Duration = Duration::from_millis(4);
const LOAD_TIMEOUT: Duration = Duration::from_secs(5);
/// Far more than a layout or a description needs.
const MAX_MESSAGE_BYTES: usize = 4 << 20;

/// If the program was started as `ld.so … PROGRAM`, the running file is the loader. It keeps its own
/// arguments from the program, and a worker needs them again.
static LOADER_ARGUMENTS: LazyLock<Vec<OsString>> = LazyLock::new(|| {
    let line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
    let words: Vec<_> = line.strip_suffix(b"\0").unwrap_or(&line).split(|&byte| byte == 0).collect();
    let extra = words.len().saturating_sub(std::env::args_os().len());
    words.into_iter().skip(1).take(extra).map(|word| OsStr::from_bytes(word).into()).collect()
});

/// How worker processes are set up.
#[derive(Clone, Copy, Debug)]
pub struct WorkerSettings {
    /// The most bytes that a worker may allocate.
    pub memory_limit: u64,
    /// Whether what plugins print goes to standard error. Otherwise it is dropped.
    pub show_output: bool,
}

/// A process with a plugin loaded. Dropping it kills the process and any that it started.
pub(crate) struct Worker {
    child: Child,
    data: UnixStream,
    control: UnixStream,
    inbox: Inbox,
    jobs: u64,
    processor: Option<usize>,
    memory_limit: u64,
}

impl Worker {
    /// Starts a worker and has it load `code`. An error completes "the plugin was refused: ...".
    pub fn start(code: &Code, settings: WorkerSettings) -> Result<(Self, Description), String> {
        let mut worker =
            Self::spawn(settings).map_err(|error| format!("no worker process could be started: {error}"))?;
        let give_up = Instant::now() + LOAD_TIMEOUT;
        let while_loading = |fault| format!("while loading, {fault}");
        send(&worker.data, &(settings.memory_limit, code)).map_err(|error| while_loading(worker.diagnose(&error)))?;
        while Instant::now() < give_up {
            if let Some(loaded) = worker.receive::<Loaded>().map_err(while_loading)? {
                return loaded.map(|description| (worker, description));
            }
        }
        Err(format!("it did not finish loading within {} s", LOAD_TIMEOUT.as_secs()))
    }

    fn spawn(settings: WorkerSettings) -> io::Result<Self> {
        let (data, their_data) = UnixStream::pair()?;
        let (control, their_control) = UnixStream::pair()?;
        data.set_read_timeout(Some(TICK))?;
        data.set_write_timeout(Some(LOAD_TIMEOUT))?;
        control.set_nonblocking(true)?;
        // This link names the running program even after its file is upgraded or deleted.
        let child = Command::new("/proc/self/exe")
            .arg0("fasopt")
            .args(&*LOADER_ARGUMENTS)
            .arg(worker::ARGUMENT)
            .stdin(OwnedFd::from(their_control))
            .stdout(OwnedFd::from(their_data))
            .stderr(if settings.show_output { Stdio::inherit() } else { Stdio::null() })
            // A group of its own keeps Ctrl-C away, and lets us end whatever a plugin starts.
            .process_group(0)
            .spawn()?;
        Ok(Self {
            child,
            data,
            control,
            inbox: Inbox::new(MAX_MESSAGE_BYTES),
            jobs: 0,
            processor: None,
            memory_limit: settings.memory_limit,
        })
    }

    /// Keeps the worker on one processor, or lets it use all that this process may.
    pub fn confine_to(&mut self, processor: Option<usize>) {
        if std::mem::replace(&mut self.processor, processor) == processor {
            return;
        }
        let mut only = CpuSet::new();
        processor.inspect(|&processor| only.set(processor));
        let allowed = if processor.is_some() { Ok(only) } else { sched_getaffinity(None) };
        // Where the system forbids this, the scheduler still spreads the runs.
        _ = allowed.and_then(|allowed| sched_setaffinity(Some(Pid::from_child(&self.child)), &allowed));
    }

    pub fn begin(&mut self, task: &Task, time: Duration) -> Result<(), String> {
        self.jobs += 1;
        let job = Job { number: self.jobs, task: std::borrow::Cow::Borrowed(task), time };
        send(&self.data, &job).map_err(|error| self.diagnose(&error))
    }

    pub fn ask_to_stop(&mut self) {
        // A worker that cannot hear this is killed when its grace runs out.
        _ = self.control.write_all(&self.jobs.to_le_bytes());
    }

    /// The next message, `None` after a few milliseconds without one, or what became of the worker.
    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<Option<T>, String> {
        match self.inbox.receive(&self.data) {
            // A process that the plugin started can hold the socket open after the worker is gone.
            Ok(None) if !self.is_alive() => match self.inbox.receive(&self.data) {
                Ok(Some(last_words)) => Ok(Some(last_words)),
                _ => Err(self.diagnose(&ErrorKind::UnexpectedEof.into())),
            },
            received => received.map_err(|error| self.diagnose(&error)),
        }
    }

    pub fn is_alive(&self) -> bool {
        self.exit_status().is_none()
    }

    /// Leaves the process unreaped, so that its number is not reused before its group is killed.
    fn exit_status(&self) -> Option<WaitIdStatus> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        waitid(WaitId::Pid(Pid::from_child(&self.child)), options).ok().flatten()
    }

    /// Says why talking to the worker failed.
    fn diagnose(&self, error: &io::Error) -> String {
        if error.kind() == ErrorKind::InvalidData {
            return "it corrupted its worker's messages".into();
        }
        // A dying process closes its sockets a moment before it has a status.
        let status = (0..100).find_map(|_| {
            self.exit_status().or_else(|| {
                std::thread::sleep(Duration::from_millis(1));
                None
            })
        });
        let Some(status) = status else { return format!("it broke its worker's connection ({error})") };
        match (status.exit_status(), status.terminating_signal()) {
            (Some(OUT_OF_MEMORY_STATUS), _) => {
                format!("it ran out of memory (a worker's limit is {} MiB)", self.memory_limit >> 20)
            }
            (Some(code), _) => format!("it called exit with status {code}"),
            (_, Some(libc::SIGSEGV)) => "it crashed with a segmentation fault (SIGSEGV)".into(),
            (_, Some(libc::SIGABRT)) => "it aborted (SIGABRT)".into(),
            (_, Some(libc::SIGILL)) => "it ran an illegal instruction (SIGILL)".into(),
            (_, Some(libc::SIGKILL)) => "it was killed from outside (SIGKILL)".into(),
            (_, signal) => format!("it was ended by signal {}", signal.unwrap_or_default()),
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // These fail only if the processes are already gone.
        _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
