//! Large allocations, refused up front when they cannot fit.
//!
//! Linux grants almost any request and kills the process once the pages are touched. So the free memory of
//! the machine, the limit of the container and that of the process itself are consulted first.

use std::fs::read_to_string;
use std::mem::MaybeUninit;
use std::path::Path;

use bytemuck::Zeroable;

use crate::{Error, Job, Result};

/// Smaller requests are not worth reading system files for.
const CHECKED_FROM: u128 = 32 << 20;

/// Fails unless `bytes` more bytes fit in memory. `purpose` names them in the message.
pub fn require(bytes: u128, purpose: &str) -> Result<()> {
    if bytes < CHECKED_FROM {
        return Ok(());
    }
    match available() {
        Some(room) if bytes > u128::from(room.free) => Err(too_large(bytes, purpose, Some(room))),
        _ if bytes > isize::MAX as u128 => Err(too_large(bytes, purpose, None)),
        _ => Ok(()),
    }
}

/// A vector of `count` zeros, or [`Error::TooLarge`].
pub fn zeroed<T: Zeroable>(count: usize, purpose: &str) -> Result<Vec<T>> {
    let bytes = count as u128 * size_of::<T>() as u128;
    require(bytes, purpose)?;
    let mut values = bytemuck::try_zeroed_vec(count).map_err(|()| too_large(bytes, purpose, None))?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// A copy of `values` or [`Error::TooLarge`], made in parallel: page faults are most of the cost.
///
/// A thread takes a piece of one of these `lengths` at a time, and `visit` its number and a function that copies the
/// next so many values. So `visit` can read each stretch while it is in the cache. What it leaves is copied anyway.
#[allow(unsafe_code)]
pub fn copied<T: Copy + Send + Sync>(
    values: &[T],
    lengths: &[usize],
    purpose: &str,
    job: Job,
    visit: impl Fn(usize, &mut dyn FnMut(usize)) + Sync,
) -> Result<Vec<T>> {
    let (bytes, mut copy) = (size_of_val(values) as u128, Vec::new());
    assert_eq!(lengths.iter().sum::<usize>(), values.len());
    require(bytes, purpose)?;
    copy.try_reserve_exact(values.len()).map_err(|_| too_large(bytes, purpose, None))?;
    let (mut room, mut rest) = (&mut copy.spare_capacity_mut()[..values.len()], values);
    prefer_huge_pages(room);
    let pieces = lengths.iter().map(|&length| room.split_off_mut(..length).zip(rest.split_off(..length)));
    job.for_each(
        pieces.enumerate(),
        || (),
        |(), (number, piece)| {
            let ((to, from), mut done) = (piece.expect("the lengths add up"), 0);
            let mut copy_next = |count: usize| {
                to[done..]
                    .iter_mut()
                    .zip(&from[done..])
                    .take(count)
                    .for_each(|(to, &from)| *to = MaybeUninit::new(from));
                done = from.len().min(done + count);
            };
            visit(number, &mut copy_next);
            copy_next(from.len());
            Ok(())
        },
    )?;
    // SAFETY: the pieces cover the values, each is copied to its end, and `for_each` succeeds only after all.
    unsafe { copy.set_len(values.len()) };
    Ok(copy)
}

/// Values that start at a cache line, so that no vector of them lies across two.
#[derive(Default)]
pub struct Aligned<T> {
    room: Vec<T>,
    start: usize,
}

impl<T> Aligned<T> {
    /// The spare values that [`Self::within`] needs.
    pub const SPARE: usize = 64 / size_of::<T>();

    /// All but [`Self::SPARE`] of the values in `room`, which are all alike.
    pub fn within(mut room: Vec<T>) -> Self {
        let start = room.as_ptr().addr().wrapping_neg() % 64 / size_of::<T>();
        room.truncate(start + room.len() - Self::SPARE);
        Aligned { room, start }
    }
}

impl<T: Copy> Aligned<T> {
    /// `values`, followed by `padding` up to `length`.
    pub fn padded(values: &[T], length: usize, padding: T) -> Self {
        let mut aligned = Aligned::within(vec![padding; length + Self::SPARE]);
        aligned[..values.len()].copy_from_slice(values);
        aligned
    }
}

impl<T> std::ops::Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.room[self.start..]
    }
}

impl<T> std::ops::DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room[self.start..]
    }
}

/// Has the system hand over the pages of fresh zeros now, to all threads, and not later to one.
pub fn touch<T: Zeroable + Send>(zeros: &mut [T], job: Job) -> Result<()> {
    let page = 4096 / size_of::<T>();
    job.sized(zeros.len()).for_each(
        zeros.chunks_mut(1024 * page),
        || (),
        |(), part| {
            part.iter_mut().step_by(page).for_each(|value| *value = T::zeroed());
            Ok(())
        },
    )
}

/// Starts to fetch `values[index]`, if there is one, so that it is in the cache when it is needed.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub fn prefetch<T>(values: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it neither reads nor faults at any address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(values.as_ptr().wrapping_add(index).cast());
    }
}

fn too_large(bytes: u128, purpose: &str, room: Option<Room>) -> Error {
    let size = |bytes: f64| match bytes {
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        _ => format!("{:.1} GB", bytes / 1e9),
    };
    let limit = room.map_or("more than this process may have".into(), |Room { free, limit, owner }| {
        format!("but only {} is free of {owner} {}", size(free as f64), size(limit as f64))
    });
    let need = size(bytes as f64);
    Error::TooLarge(format!("{purpose} needs {need} of memory, {limit}; use less input or a larger machine"))
}

/// What is left under one limit on memory, in bytes. The one with the least left sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Room {
    /// What this process can still use.
    pub free: u64,
    limit: u64,
    owner: &'static str,
}

/// The tightest limit on this process, where the system tells.
pub fn available() -> Option<Room> {
    let read = |path| read_to_string(path).unwrap_or_default();
    let container = container_room(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup"));
    let process = process_room(&read("/proc/self/limits"), &read("/proc/self/status"));
    [machine_room(&read("/proc/meminfo")), container, process].into_iter().flatten().min()
}

fn machine_room(meminfo: &str) -> Option<Room> {
    let bytes = |key| Some(field(meminfo, key)? * 1024);
    Some(Room { free: bytes("MemAvailable:")?, limit: bytes("MemTotal:")?, owner: "the machine's" })
}

/// The least room under `ulimit -v` and `ulimit -d`, which batch systems set.
fn process_room(limits: &str, status: &str) -> Option<Room> {
    let room = |(name, usage): (&str, &str)| {
        let limit: u64 = limits.split_once(name)?.1.split_whitespace().next()?.parse().ok()?;
        let free = limit.saturating_sub(field(status, usage).unwrap_or(0) * 1024);
        Some(Room { free, limit, owner: "this process's limit (ulimit) of" })
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(room).min()
}

/// The least room under any control-group limit, from this process's group up to the root.
fn container_room(groups: &str, mount: &Path) -> Option<Room> {
    const VERSION_1: [&str; 4] =
        ["memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache", "total_shmem"];
    const VERSION_2: [&str; 4] = ["memory.max", "memory.current", "file", "shmem"];
    let room = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, [limit, usage, cache, shared]) = if controllers.is_empty() {
            (mount.to_path_buf(), VERSION_2)
        } else if controllers.split(',').any(|name| name == "memory") {
            (mount.join("memory"), VERSION_1)
        } else {
            return None;
        };
        let room_in = |group: &Path| {
            let read = |file| read_to_string(root.join(group).join(file)).ok();
            let number = |file| read(file)?.trim().parse::<u64>().ok();
            let (limit, statistics) = (number(limit)?, read("memory.stat").unwrap_or_default());
            // Cached files count as used, but the kernel drops them on demand. Shared memory and tmpfs count as
            // cached, and it cannot drop those.
            let [cache, shared] = [cache, shared].map(|key| field(&statistics, key).unwrap_or(0));
            let used = number(usage).unwrap_or(0).saturating_sub(cache.saturating_sub(shared));
            Some(Room { free: limit.saturating_sub(used), limit, owner: "the container's limit of" })
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room_in).min()
    };
    groups.lines().filter_map(room).min()
}

/// The number after the word `key`.
fn field(text: &str, key: &str) -> Option<u64> {
    text.split_whitespace().skip_while(|word| *word != key).nth(1)?.parse().ok()
}

/// Huge pages make the first touch of a large array, and strided reads of it, several times faster.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge_pages<T>(values: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = values.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    let length = size_of_val(values).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies inside `values`, and this advice changes neither contents nor access.
        unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_request_is_refused() {
        let Err(Error::TooLarge(message)) = zeroed::<f64>(1 << 60, "the table") else { panic!("granted") };
        assert!(message.starts_with("the table needs"));
    }

    #[test]
    fn the_limits_of_the_process_count() {
        let limits = "Max data size unlimited unlimited bytes\nMax address space 900000 unlimited bytes\n";
        let room = process_room(limits, "VmSize: 100 kB\nVmData: 50 kB\n");
        assert_eq!(room.map(|room| (room.free, room.limit)), Some((797_600, 900_000)));
        assert_eq!(process_room("Max address space unlimited unlimited bytes\n", ""), None);
    }

    #[test]
    fn the_tightest_container_limit_counts_and_so_does_shared_memory_but_not_cached_files() {
        let mount = std::env::temp_dir().join(format!("phylors-cgroup-{}", std::process::id()));
        for (file, text) in [
            ("jobs/memory.max", "1000\n"),
            ("jobs/memory.current", "700\n"),
            ("jobs/memory.stat", "anon 400\nfile 300\nshmem 120\n"),
            ("jobs/mine/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "500\n"),
            ("memory/memory.usage_in_bytes", "100\n"),
            ("memory/memory.stat", "total_cache 90\ntotal_shmem 70\n"),
        ] {
            let path = mount.join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let free = |groups| container_room(groups, &mount).map(|room| room.free);
        assert_eq!(free("0::/jobs/mine\n"), Some(480));
        assert_eq!(free("3:cpu:/\n4:memory:/hidden\n"), Some(420));
        assert_eq!(free("0::/\n"), None);
        std::fs::remove_dir_all(mount).unwrap();
    }
}
