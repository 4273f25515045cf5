//! Notices that a launcher started this process, and joins the others that it started.

use crate::Transport;

/// The most bytes in one MPI send, unless a test wants fewer.
pub const PIECE: usize = 1 << 30;

/// Set to anything but the empty text, this hides the launcher: its tasks are separate jobs.
const ALONE: &str = "COPAR_ALONE";

/// The variables for the rank and the size, in the order of asking. An inner launcher inherits the
/// variables of Slurm's step, so those come last.
const VARIABLES: [(&str, Option<&str>); 8] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("FLUX_TASK_RANK", Some("FLUX_JOB_SIZE")),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
    ("PMI_ID", None),
    ("PMIX_RANK", None),
];

/// The `mpirun`, `mpiexec` or `srun` that started this process.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Launcher {
    /// The environment variable that gave it away.
    pub variable: &'static str,
    /// How many processes it started, if it says.
    pub size: Option<usize>,
    /// Which of them this is.
    pub rank: usize,
}

impl Launcher {
    /// Reads the launcher's environment variables. `None` means threads.
    pub fn detect() -> Option<Self> {
        Self::read(&|variable| std::env::var(variable).ok())
    }

    fn read(text: &dyn Fn(&str) -> Option<String>) -> Option<Self> {
        if text(ALONE).is_some_and(|value| !value.is_empty()) {
            return None;
        }
        let number = |variable| text(variable)?.parse::<usize>().ok();
        let read = |(rank, size): (&'static str, Option<&'static str>)| {
            let stated = size.and_then(|size| Some((size, number(size)?)));
            (stated.is_some() || number(rank).is_some()).then(|| Self {
                variable: stated.map_or(rank, |(variable, _)| variable),
                size: stated.map(|(_, size)| size),
                rank: number(rank).unwrap_or(0),
            })
        };
        let step =
            read(("SLURM_PROCID", Some("SLURM_STEP_NUM_TASKS"))).filter(|step| step.size.is_some());
        // Slurm's plugins set the variables of PMI and PMIx themselves.
        let is_slurms = |found: &Self| match found.variable {
            "PMI_SIZE" => found.size == Some(1) && step.is_some(),
            "PMIX_RANK" => {
                step.is_some()
                    && text("PMIX_NAMESPACE").is_none_or(|name| name.starts_with("slurm"))
            }
            _ => false,
        };
        match VARIABLES.into_iter().find_map(read) {
            Some(found) if !is_slurms(&found) => Some(found),
            Some(found) if found.size.is_some() => None,
            // A step of one task is also what an interactive shell on a node runs in.
            _ => step.filter(|step| step.size > Some(1)),
        }
    }

    /// Starts MPI, and confirms that it is the launcher's. `piece` is the most bytes in one send.
    #[cfg(feature = "mpi")]
    pub fn join(self, _program: &str, piece: usize) -> Result<Box<dyn Transport>, String> {
        use copar_formats::manifest::MAX_WORKERS;
        let Self {
            variable,
            size,
            rank,
        } = self;
        let world = crate::mpi::World::join(piece)?;
        let found = world.workers();
        let claim = match size {
            Some(size) if size != found => Some(format!("started {size} processes")),
            None if rank >= found => Some(format!("started this process as rank {rank}")),
            _ => None,
        };
        if let Some(claim) = claim {
            let linked = mpi_version().unwrap_or_default();
            return Err(format!(
                "the launcher {claim} ({variable}), but MPI sees {found}; use the launcher of {linked}, give srun the right --mpi, or set {ALONE}=1 if the processes have separate jobs"
            ));
        }
        if found > MAX_WORKERS {
            return Err(format!("at most {MAX_WORKERS} ranks can work together"));
        }
        Ok(Box::new(world))
    }

    /// Refuses: every process would do the whole job and write the same files.
    #[cfg(not(feature = "mpi"))]
    pub fn join(self, program: &str, _piece: usize) -> Result<Box<dyn Transport>, String> {
        Err(format!(
            "this {program} was built without MPI, but a launcher started it ({} is set); run it directly to use threads, build it with `--features mpi`, or set {ALONE}=1 if the processes have separate jobs",
            self.variable
        ))
    }
}

/// The name and version of the linked MPI library.
pub fn mpi_version() -> Option<String> {
    #[cfg(feature = "mpi")]
    return crate::mpi::version();
    #[cfg(not(feature = "mpi"))]
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(environment: &str) -> Option<(usize, Option<usize>)> {
        let text = |variable: &str| {
            let mut settings = environment.split(' ').filter_map(|set| set.split_once('='));
            Some(settings.find(|(name, _)| *name == variable)?.1.to_owned())
        };
        Launcher::read(&text).map(|launcher| (launcher.rank, launcher.size))
    }

    #[test]
    fn a_rank_without_a_size_is_a_launcher() {
        for variable in ["PMIX_RANK", "PALS_RANKID", "PMI_ID", "PMI_RANK"] {
            assert_eq!(found(&format!("{variable}=0")), Some((0, None)));
            assert_eq!(found(&format!("{variable}=3")), Some((3, None)));
            assert_eq!(found(&format!("{variable}=3 COPAR_ALONE=1")), None);
        }
    }

    #[test]
    fn a_slurm_step_of_one_task_runs_on_threads_with_any_plugin() {
        let plugins = |size, rank| {
            [
                String::new(),
                format!("PMI_SIZE={size} PMI_RANK={rank}"),
                format!("PMIX_RANK={rank} PMIX_NAMESPACE=slurm.pmix.7.0"),
            ]
            .map(|plugin| format!("SLURM_STEP_NUM_TASKS={size} SLURM_PROCID={rank} {plugin}"))
        };
        assert_eq!(plugins(1, 0).map(|step| found(&step)), [None; 3]);
        assert_eq!(
            plugins(4, 2).map(|step| found(&step)),
            [Some((2, Some(4))); 3]
        );
        assert_eq!(found("SLURM_PROCID=0 SLURM_NTASKS=4"), None);
    }

    #[test]
    fn a_launcher_inside_a_slurm_step_is_the_one_that_counts() {
        let inside = |inner| found(&format!("SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0 {inner}"));
        assert_eq!(inside("PMI_SIZE=4 PMI_RANK=1"), Some((1, Some(4))));
        assert_eq!(
            inside("PMIX_RANK=0 PMIX_NAMESPACE=prterun-a"),
            Some((0, None))
        );
        assert_eq!(inside("PMI_ID=0"), Some((0, None)));
    }
}
