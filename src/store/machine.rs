//! The memory that this process may use.

use std::path::Path;

/// For systems that do not tell.
const ASSUMED: usize = 4 << 30;

/// That of the machine, or less if a control group that the process is in has a limit.
pub(crate) fn available_memory() -> usize {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> usize {
    let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
    let kilobytes =
        |line: &str| line.strip_prefix("MemTotal:")?.split_whitespace().next()?.parse().ok();
    let machine = read(&root.join("proc/meminfo")).lines().find_map(kilobytes);
    let mut least = machine.map_or(ASSUMED, |kilobytes: usize| kilobytes << 10);
    for line in read(&root.join("proc/self/cgroup")).lines() {
        let (mount, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&root.join(mount).join(group).join(file));
            least = least.min(limit.trim().parse().unwrap_or(usize::MAX));
        }
    }
    least
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_lowest_limit_of_any_enclosing_group_holds() {
        let root = tempfile::tempdir().unwrap();
        for (path, text, expected) in [
            ("proc/meminfo", "MemTotal:   8000 kB\nMemFree: 1 kB\n", 8000 << 10),
            ("proc/self/cgroup", "4:memory:/old\n0::/job/step\n", 8000 << 10),
            ("sys/fs/cgroup/job/step/memory.max", "max\n", 8000 << 10),
            ("sys/fs/cgroup/job/memory.max", "7000\n", 7000),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "6000\n", 6000),
        ] {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
            assert_eq!(super::available_under(root.path()), expected);
        }
    }
}
