//! Starts and ends MPI, and notices a launcher that has not joined the ranks together.
#![allow(unsafe_code)]

use std::env;
use std::fs::{self, DirEntry};
use std::io::Write;
use std::mem::ManuallyDrop;
use std::net::TcpStream;
use std::os::fd::{FromRawFd, RawFd};
use std::os::unix::fs::FileTypeExt;

use mpi::environment::Universe;
use mpi::topology::{Communicator as _, SimpleCommunicator};

use crate::{Communicator, Failure};

/// Variables by which launchers tell how many processes they started, the most direct first.
const LAUNCHED: [&str; 5] =
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS", "PALS_LOCAL_SIZE"];

/// MPI, for as long as this lives. There can be one in a process, ever.
pub struct Session {
    world: Communicator,
    _universe: Universe,
}

impl Session {
    /// Must be called before the program starts any thread, because it sets environment variables.
    pub fn start() -> Result<Self, Failure> {
        let launched = LAUNCHED.iter().find_map(|name| Some((*name, number(name)?))).or_else(|| {
            // A batch script has SLURM_NTASKS too, but its own task is always number 0.
            number("SLURM_PROCID")
                .filter(|&task| task > 0)
                .and(Some(("SLURM_NTASKS", number("SLURM_NTASKS")?)))
        });
        let is_wired = Self::is_launched();
        if let Some((name, count @ 2..)) = launched
            && !is_wired
            && library_version().starts_with("Open MPI")
        {
            // Open MPI would abort here with a message of its own.
            return Err(separate_copies(name, count));
        }
        let on_one_node = match number("OMPI_COMM_WORLD_SIZE") {
            Some(size) => number("OMPI_COMM_WORLD_LOCAL_SIZE") == Some(size),
            None => !is_wired || number("SLURM_STEP_NUM_NODES") == Some(1),
        };
        if on_one_node {
            // Probing for network hardware takes Open MPI longer than a small run does.
            prefer("OMPI_MCA_pml", "ob1");
        }
        // Without a launcher, Open MPI would start a daemon, and fail where there is no ssh.
        prefer("OMPI_MCA_ess_singleton_isolated", "1");
        if !is_wired {
            // Lone processes all get the same session folder, and one that ends removes it under one that starts.
            prefer("OMPI_MCA_orte_create_session_dirs", "0");
        }
        // This MPI-IO component takes a semaphore that is named after the file and shared by the whole
        // machine; a kill at the wrong moment would leave it taken.
        prefer("OMPI_MCA_sharedfp", "^sm");

        let inherited = open_sockets();
        let universe = mpi::initialize().ok_or_else(|| Failure::input("MPI has been started already"))?;
        if is_wired {
            hasten_launcher_link(&inherited);
        }
        let world = Communicator::new(universe.world());
        match launched {
            Some((name, count @ 2..)) if world.size() == 1 => Err(separate_copies(name, count)),
            _ => Ok(Self { world, _universe: universe }),
        }
    }

    /// Whether a launcher has given this process a way to reach other ranks.
    pub fn is_launched() -> bool {
        ["PMIX_RANK", "PMI_FD", "PMI_RANK", "OMPI_COMM_WORLD_SIZE"]
            .iter()
            .any(|name| env::var_os(name).is_some())
    }

    pub fn world(&self) -> &Communicator {
        &self.world
    }
}

fn number(name: &str) -> Option<usize> {
    env::var(name).ok()?.trim().parse().ok()
}

fn open_sockets() -> Vec<RawFd> {
    let entries = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let is_socket =
        |entry: &DirEntry| fs::metadata(entry.path()).is_ok_and(|file| file.file_type().is_socket());
    entries.filter(is_socket).filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
}

/// PMIx reaches the launcher by TCP within the node, and ends with two small messages in a row. Nagle's
/// algorithm would hold the second back for 40 ms, so it is turned off on the links that MPI has just opened.
fn hasten_launcher_link(inherited: &[RawFd]) {
    for socket in open_sockets().into_iter().filter(|socket| !inherited.contains(socket)) {
        // SAFETY: MPI keeps the sockets that it opened at its start, and this handle never closes one.
        let link = ManuallyDrop::new(unsafe { TcpStream::from_raw_fd(socket) });
        if link.peer_addr().is_ok_and(|peer| peer.ip().is_loopback()) {
            let _ = link.set_nodelay(true);
        }
    }
}

/// Sets a variable unless the user has.
fn prefer(name: &str, value: &str) {
    if env::var_os(name).is_none() {
        // SAFETY: nothing else reads the environment meanwhile, since `Session::start` comes before any thread.
        unsafe { env::set_var(name, value) };
    }
}

fn separate_copies(variable: &str, count: usize) -> Failure {
    Failure::input(format!(
        "the launcher started {count} separate one-rank copies ({variable}={count}), which would each solve the \
         whole case and overwrite each other's results\n  help: use `srun --mpi=pmix`, or the mpirun of {}",
        library_version()
    ))
}

/// The name and version of the MPI library.
pub fn library_version() -> String {
    let full = mpi::environment::library_version().unwrap_or_default();
    full.split([',', '\n', '\0']).next().unwrap_or_default().trim().into()
}

/// Makes a panic on one rank end all ranks with the given status. They would otherwise wait for it for ever.
pub fn abort_on_panic(status: u8) {
    std::panic::set_hook(Box::new(move |panic| {
        let _ =
            std::io::stderr().write_all(format!("internal error, please report it: {panic}\n").as_bytes());
        if mpi::environment::is_initialized() && !mpi::environment::is_finalized() {
            let world = SimpleCommunicator::world();
            if world.size() > 1 {
                world.abort(status.into());
            }
        }
        std::process::exit(status.into())
    }));
}
