//! How many more bytes this process can get, so that a job that is too large is refused before an
//! allocation fails or the kernel ends the process.
//!
//! On Linux the answer is the least of these, each read from the kernel's files:
//!
//! | Limit | Less |
//! |---|---|
//! | The machine's available memory | |
//! | The commit limit, where overcommitting is forbidden | What all processes have committed |
//! | `ulimit -v` | The process's address space |
//! | `ulimit -d` | The process's data size |
//! | That of the process's control group, and of each ancestor | The group's use, without its file cache |
//!
//! Swap is not counted: a factorisation that pages does not end in useful time.

use std::fs::read_to_string;
use std::path::{Component, Path, PathBuf};
use std::sync::LazyLock;

/// `/proc` writes "kB" for this many bytes.
const KIBIBYTE: u64 = 1024;
/// The line of `ulimit -v` in `/proc/self/limits`.
const ADDRESS_SPACE: &str = "Max address space";
/// The value of `vm.overcommit_memory` with which the kernel enforces its commit limit.
const NEVER_OVERCOMMIT: u64 = 2;
/// Version 1 of the control groups writes "no limit" as a number just below 2^63.
const MIN_UNLIMITED: u64 = 1 << 62;

/// The bytes that this process can still allocate and use, or `None` if the system does not say.
/// What it holds already is not part of them.
pub fn available() -> Option<u64> {
    // The table of mounts can be long, and control groups are mounted once, at boot.
    static LINUX: LazyLock<Linux> = LazyLock::new(|| Linux::at(Path::new("/")));
    if cfg!(any(target_os = "linux", target_os = "android")) {
        LINUX.available()
    } else {
        available_elsewhere()
    }
}

/// Under `ulimit -v`, makes all threads allocate from one heap. This changes the whole process, so
/// it is for a program to call before it starts a thread, and not for a library.
///
/// Otherwise glibc reserves 64 MiB of address space for each thread. A thread that finds no such
/// room takes a page for every allocation, and soon fails with most of the limit unused.
pub fn share_one_heap_if_limited() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::c_int;
        /// From `malloc.h`.
        const M_ARENA_MAX: c_int = -8;
        unsafe extern "C" {
            fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        if number_after(ADDRESS_SPACE, &read(Path::new("/proc"), "self/limits")).is_some() {
            // SAFETY: `mallopt` takes plain integers, and this one only bounds future arenas.
            unsafe { mallopt(M_ARENA_MAX, 1) };
        }
    }
}

#[cfg(any(windows, target_os = "macos", target_os = "freebsd"))]
fn available_elsewhere() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    // The crate gives 0 for a figure that the system withholds.
    let unused = system.total_memory().saturating_sub(system.used_memory());
    Some(system.available_memory().max(unused)).filter(|&bytes| bytes > 0)
}

#[cfg(not(any(windows, target_os = "macos", target_os = "freebsd")))]
fn available_elsewhere() -> Option<u64> {
    None
}

/// The kernel's files, under a root that tests can choose.
struct Linux {
    proc: PathBuf,
    hierarchies: Vec<Hierarchy>,
}

impl Linux {
    fn at(root: &Path) -> Self {
        let proc = root.join("proc");
        let mounts = read(&proc, "self/mountinfo");
        let hierarchies = mounts
            .lines()
            .filter_map(|line| Hierarchy::parse(root, line));
        Linux {
            hierarchies: hierarchies.collect(),
            proc,
        }
    }

    fn available(&self) -> Option<u64> {
        let memberships = read(&self.proc, "self/cgroup");
        let of_groups = self.hierarchies.iter().map(|h| h.available(&memberships));
        let all = of_groups.chain(self.of_machine()).chain(self.of_ulimits());
        all.flatten().min()
    }

    fn of_machine(&self) -> [Option<u64>; 2] {
        let table = read(&self.proc, "meminfo");
        let bytes = |label| Some(number_after(label, &table)?.saturating_mul(KIBIBYTE));
        let uncommitted = || Some(bytes("CommitLimit:")?.saturating_sub(bytes("Committed_AS:")?));
        let policy = number_in(&self.proc, "sys/vm/overcommit_memory");
        [
            bytes("MemAvailable:"),
            uncommitted().filter(|_| policy == Some(NEVER_OVERCOMMIT)),
        ]
    }

    fn of_ulimits(&self) -> [Option<u64>; 2] {
        let limits = read(&self.proc, "self/limits");
        [(ADDRESS_SPACE, "VmSize:"), ("Max data size", "VmData:")].map(|(limit, usage)| {
            // The soft limit comes first, and is the one that is enforced.
            let limit = number_after(limit, &limits)?;
            let used = number_after(usage, &read(&self.proc, "self/status")).unwrap_or(0);
            Some(limit.saturating_sub(used.saturating_mul(KIBIBYTE)))
        })
    }
}

/// The names that a version of the control groups uses.
struct Version {
    /// What the hierarchy's line in `/proc/self/cgroup` lists among its controllers.
    controller: &'static str,
    limit_file: &'static str,
    usage_file: &'static str,
    /// The lines of `memory.stat` that count file cache, which the kernel drops at the limit.
    cache_labels: [&'static str; 2],
}

const V1: Version = Version {
    controller: "memory",
    limit_file: "memory.limit_in_bytes",
    usage_file: "memory.usage_in_bytes",
    cache_labels: ["total_active_file ", "total_inactive_file "],
};
const V2: Version = Version {
    controller: "",
    limit_file: "memory.max",
    usage_file: "memory.current",
    cache_labels: ["active_file ", "inactive_file "],
};

/// A mounted tree of control groups that may limit memory.
struct Hierarchy {
    version: &'static Version,
    mount_point: PathBuf,
    /// The group that is seen at the mount point. In a container it is the container's own.
    top_group: PathBuf,
}

impl Hierarchy {
    /// From a line of `mountinfo`: `ID PARENT DEVICE TOP MOUNT-POINT ... - TYPE SOURCE OPTIONS`.
    fn parse(root: &Path, line: &str) -> Option<Self> {
        let (mount, file_system) = line.split_once(" - ")?;
        let version = match file_system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => &V2,
            ["cgroup", _, options] if lists(options, V1.controller) => &V1,
            _ => return None,
        };
        let unescape = |path: &str| path.replace(r"\040", " ").replace(r"\134", r"\");
        let mut paths = mount.split(' ').skip(3).map(unescape);
        Some(Hierarchy {
            version,
            top_group: paths.next()?.into(),
            mount_point: root.join(paths.next()?.trim_start_matches('/')),
        })
    }

    /// The least room in the process's group and its ancestors. `memberships` has a line
    /// `ID:CONTROLLERS:GROUP` for each hierarchy.
    fn available(&self, memberships: &str) -> Option<u64> {
        let group = memberships.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            lists(controllers, self.version.controller).then_some(Path::new(group))
        })?;
        // Of a group that the mount does not show, the top's limit is the best guess.
        let below_top = (group.strip_prefix(&self.top_group).ok())
            .filter(|path| path.components().all(|part| part != Component::ParentDir))
            .unwrap_or(Path::new(""));
        let folders = below_top
            .ancestors()
            .map(|path| self.mount_point.join(path));
        folders.filter_map(|folder| self.room_in(&folder)).min()
    }

    fn room_in(&self, group: &Path) -> Option<u64> {
        let limit = number_in(group, self.version.limit_file).filter(|&l| l < MIN_UNLIMITED)?;
        let usage = number_in(group, self.version.usage_file).unwrap_or(0);
        let statistics = read(group, "memory.stat");
        let labels = self.version.cache_labels.iter();
        let cache = labels.filter_map(|label| number_after(label, &statistics));
        Some(limit.saturating_sub(cache.fold(usage, u64::saturating_sub)))
    }
}

/// A file that cannot be read states no limit, like an empty one.
fn read(folder: &Path, name: &str) -> String {
    read_to_string(folder.join(name)).unwrap_or_default()
}

fn number_in(folder: &Path, name: &str) -> Option<u64> {
    read(folder, name).trim().parse().ok()
}

/// The first word after `label` at the start of a line, unless it is a word such as "unlimited".
fn number_after(label: &str, table: &str) -> Option<u64> {
    let rest = table.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

fn lists(comma_separated: &str, name: &str) -> bool {
    comma_separated.split(',').any(|item| item == name)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const MACHINE: (&str, &str) = (
        "proc/meminfo",
        "MemTotal: 9000 kB\nMemAvailable: 8000 kB\nCommitLimit: 4500 kB\nCommitted_AS: 4000 kB\n",
    );
    const V2_MOUNT: (&str, &str) = (
        "proc/self/mountinfo",
        "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 22 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n",
    );

    /// The answer on a machine that has just these files.
    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        Linux::at(root.path()).available()
    }

    #[test]
    fn the_machine_gives_what_is_available_or_may_be_committed() {
        assert_eq!(available_with(&[]), None);
        for (policy, kibibytes) in [("0\n", 8000), ("2\n", 500)] {
            let files = [MACHINE, ("proc/sys/vm/overcommit_memory", policy)];
            assert_eq!(available_with(&files), Some(kibibytes * KIBIBYTE));
        }
    }

    #[test]
    fn a_ulimit_counts_what_the_process_has() {
        let status = ("proc/self/status", "VmSize:\t 300 kB\nVmData:\t 100 kB\n");
        for (data, space, expected) in [
            ("unlimited", "unlimited", 8000 * KIBIBYTE),
            ("unlimited", "1000000", 1_000_000 - 300 * KIBIBYTE),
            ("500000", "1000000", 500_000 - 100 * KIBIBYTE),
            ("unlimited", "1000", 0),
        ] {
            let limits = format!(
                "Max data size  {data}  unlimited  bytes\nMax address space  {space}  unlimited  bytes\n"
            );
            let files = [MACHINE, status, ("proc/self/limits", &limits)];
            assert_eq!(available_with(&files), Some(expected));
        }
    }

    #[test]
    fn the_tightest_ancestor_binds_and_its_cache_is_free() {
        let files = [
            MACHINE,
            V2_MOUNT,
            ("proc/self/cgroup", "0::/slurm/job_7/step_0\n"),
            ("cg/slurm/job_7/step_0/memory.max", "max\n"),
            ("cg/slurm/job_7/memory.max", "5000\n"),
            ("cg/slurm/job_7/memory.current", "4000\n"),
            (
                "cg/slurm/job_7/memory.stat",
                "file 2900\ninactive_file 2000\nactive_file 500\n",
            ),
            ("cg/slurm/memory.max", "9000\n"),
            ("cg/slurm/memory.current", "4100\n"),
            ("cg/slurm/job_8/memory.max", "1\n"),
        ];
        assert_eq!(available_with(&files), Some(3500));
        let busy_parent = [&files[..], &[("cg/slurm/memory.current", "8000\n")]].concat();
        assert_eq!(available_with(&busy_parent), Some(1000));
    }

    #[test]
    fn version_1_is_found_among_the_other_controllers() {
        let mounts = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /cg/my\\040memory rw - cgroup cgroup rw,memory\n\
                      42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";
        let files = [
            MACHINE,
            ("proc/self/mountinfo", mounts),
            ("proc/self/cgroup", "5:cpu:/other\n4:memory:/job\n0::/\n"),
            (
                "cg/my memory/memory.limit_in_bytes",
                "9223372036854771712\n",
            ),
            ("cg/my memory/job/memory.limit_in_bytes", "7000\n"),
            ("cg/my memory/job/memory.usage_in_bytes", "3000\n"),
            (
                "cg/my memory/job/memory.stat",
                "inactive_file 1\ntotal_inactive_file 1000\n",
            ),
        ];
        assert_eq!(available_with(&files), Some(5000));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_mount_point() {
        for (top, group) in [
            ("/docker/abc", "/docker/abc"),
            ("/", "/"),
            ("/", "/../moved"),
        ] {
            let mount = format!("30 22 0:26 {top} /cg rw - cgroup2 cgroup2 rw\n");
            let membership = format!("0::{group}\n");
            let files = [
                MACHINE,
                ("proc/self/mountinfo", &mount),
                ("proc/self/cgroup", &membership),
                ("cg/memory.max", "2000\n"),
                ("cg/memory.current", "500\n"),
                ("moved/memory.max", "1\n"),
            ];
            assert_eq!(available_with(&files), Some(1500), "{group}");
        }
    }

    #[cfg(any(windows, target_os = "linux", target_os = "macos"))]
    #[test]
    fn this_machine_answers() {
        assert!(available().is_some_and(|bytes| (1..MIN_UNLIMITED).contains(&bytes)));
    }
}
