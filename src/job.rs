//! How a computation runs: its threads, its instruction set, its progress, and when it must stop.
//!
//! Threads are started for each parallel loop and joined at its end. A pool would save some microseconds,
//! but its threads do not survive `fork`.

mod worker;

pub use worker::Worker;

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use crate::simd::Level;
use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Waking a core can take longer than a short task, so a thread that waits for others sleeps only after this.
const AWAKE_FOR: Duration = Duration::from_micros(300);

/// How far the current stage has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// What is being done.
    pub stage: &'static str,
    /// Units of work finished.
    pub done: u64,
    /// Units of work in the stage.
    pub total: u64,
}

/// Shows a job's progress to an observer, which can stop the job by returning `false`.
///
/// The observer runs only on the thread that made the monitor: Python delivers signals nowhere else.
pub struct Monitor<'a> {
    observer: &'a (dyn Fn(Progress) -> bool + Sync),
    owner: ThreadId,
    last_poll: Mutex<Instant>,
    stage: Mutex<(&'static str, u64)>,
    done: AtomicU64,
    stopped: AtomicBool,
}

impl<'a> Monitor<'a> {
    /// A monitor owned by the calling thread.
    pub fn new(observer: &'a (dyn Fn(Progress) -> bool + Sync)) -> Self {
        Monitor {
            observer,
            owner: thread::current().id(),
            last_poll: Mutex::new(Instant::now()),
            stage: Mutex::new(("", 0)),
            done: AtomicU64::new(0),
            stopped: AtomicBool::new(false),
        }
    }

    /// Calls the observer now.
    pub fn report(&self) {
        let (stage, total) = *lock(&self.stage);
        if !(self.observer)(Progress { stage, done: self.done.load(Relaxed), total }) {
            self.stopped.store(true, Relaxed);
        }
        *lock(&self.last_poll) = Instant::now();
    }

    fn poll(&self) -> Result<()> {
        let is_due =
            || thread::current().id() == self.owner && lock(&self.last_poll).elapsed() >= POLL_INTERVAL;
        if !self.stopped.load(Relaxed) && is_due() {
            self.report();
        }
        if self.stopped.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// The resources of one computation.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The most threads that may work at once.
    pub threads: usize,
    /// The instruction set for kernels.
    pub level: Level,
    monitor: Option<&'a Monitor<'a>>,
    counts_progress: bool,
}

impl Default for Job<'_> {
    /// One thread at the best level, unobserved.
    fn default() -> Self {
        Job::new(1, Level::chosen().unwrap_or(Level::Portable))
    }
}

impl<'a> Job<'a> {
    /// A job that nobody observes.
    pub fn new(threads: usize, level: Level) -> Self {
        Job { threads: threads.max(1), level, monitor: None, counts_progress: true }
    }

    /// This job, reporting to `monitor`.
    pub fn observed(self, monitor: &'a Monitor<'a>) -> Self {
        Job { monitor: Some(monitor), ..self }
    }

    /// A part of this job with `threads` threads. It stops with the whole, but adds nothing to its progress.
    pub fn part(self, threads: usize) -> Self {
        Job { threads: threads.max(1), counts_progress: false, ..self }
    }

    /// This job on one thread, for a task that runs beside others and adds to their progress.
    pub fn alone(self) -> Self {
        Job { threads: 1, ..self }
    }

    /// This job, with no more threads than `operations` (of about a nanosecond) repay starting.
    pub fn sized(self, operations: usize) -> Self {
        Job { threads: self.threads.min(1 + operations / 200_000), ..self }
    }

    /// Starts a stage of `total` units of work.
    pub fn begin(self, stage: &'static str, total: usize) {
        if let Some(monitor) = self.monitor.filter(|_| self.counts_progress) {
            *lock(&monitor.stage) = (stage, total as u64);
            monitor.done.store(0, Relaxed);
        }
    }

    /// Records finished work, then does as [`Job::check`].
    pub fn advance(self, units: usize) -> Result<()> {
        if let Some(monitor) = self.monitor.filter(|_| self.counts_progress) {
            monitor.done.fetch_add(units as u64, Relaxed);
        }
        self.check()
    }

    /// Fails if the job must stop. Long loops call this every few milliseconds.
    pub fn check(self) -> Result<()> {
        self.monitor.map_or(Ok(()), Monitor::poll)
    }

    /// Runs `work` on every item, in parallel. Each thread has its own `scratch()`.
    ///
    /// If several items fail, the error is that of the first, whatever the number of threads.
    pub fn for_each<T, S>(
        self,
        items: impl Iterator<Item = T> + Send,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) -> Result<()> + Sync,
    ) -> Result<()> {
        let workers = self.threads.min(items.size_hint().1.unwrap_or(usize::MAX)).saturating_sub(1);
        let queue = Mutex::new(items.enumerate());
        let failure = Mutex::new(None::<(usize, Error)>);
        let drain = || {
            let mut state = scratch();
            while lock(&failure).is_none() {
                let Some((index, item)) = lock(&queue).next() else { break };
                if let Err(error) = self.check().and_then(|()| work(&mut state, item)) {
                    let mut first = lock(&failure);
                    if first.as_ref().is_none_or(|(earlier, _)| index < *earlier) {
                        *first = Some((index, error));
                    }
                }
            }
        };
        self.on_threads(workers, &drain);
        lock(&failure).take().map_or_else(|| self.check(), |(_, error)| Err(error))
    }

    /// Runs `work` here and on `workers` more threads. Not generic, so that threads are compiled only once.
    fn on_threads(self, workers: usize, work: &(dyn Fn() + Sync)) {
        if workers == 0 {
            return work();
        }
        let (caller, running) = (thread::current(), AtomicUsize::new(0));
        thread::scope(|scope| {
            for _ in 0..workers {
                let guard = RunningGuard::new(&running, &caller);
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, || {
                    let _guard = guard;
                    work();
                });
            }
            work();
            // Only this thread can notice Ctrl-C, so it keeps polling while the others finish.
            let done = Instant::now();
            while running.load(Relaxed) > 0 {
                if done.elapsed() > AWAKE_FOR {
                    thread::park_timeout(POLL_INTERVAL);
                    let _ = self.check();
                } else {
                    thread::yield_now();
                }
            }
        });
    }

    /// `work(scratch, index)` for each index below `count`, computed in parallel and returned in order.
    pub fn map<S, R: Send>(
        self,
        count: usize,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
        self.for_each(results.iter_mut().enumerate(), scratch, |state, (index, slot)| {
            *slot = Some(work(state, index)?);
            Ok(())
        })?;
        Ok(results.into_iter().flatten().collect())
    }
}

/// Counts a worker thread as running until dropped, however the thread ends.
struct RunningGuard<'a>(&'a AtomicUsize, &'a thread::Thread);

impl<'a> RunningGuard<'a> {
    fn new(running: &'a AtomicUsize, waiter: &'a thread::Thread) -> Self {
        running.fetch_add(1, Relaxed);
        RunningGuard(running, waiter)
    }
}

impl Drop for RunningGuard<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
        self.1.unpark();
    }
}

/// Locks `mutex`. Poison is ignored: the panic behind it reaches the caller when the threads are joined.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn map_keeps_the_order_and_reports_the_first_failure() {
        let job = Job::new(4, Level::Portable);
        assert_eq!(job.map(100, || (), |(), i| Ok(i * i)), Ok((0..100).map(|i| i * i).collect()));
        let failing =
            job.map(100, || (), |(), i| if i < 40 { Ok(i) } else { Err(Error::Invalid(i.to_string())) });
        assert_eq!(failing, Err(Error::Invalid("40".into())));
    }

    #[test]
    fn the_observer_stops_workers_after_the_caller_ran_out_of_work() {
        let observer = |_| false;
        let monitor = Monitor::new(&observer);
        let job = Job::new(2, Level::Portable).observed(&monitor);
        let (caller, both_started) = (thread::current().id(), std::sync::Barrier::new(2));
        let endless_on_the_worker = |(): &mut (), _| {
            both_started.wait();
            while thread::current().id() != caller {
                job.check()?;
            }
            Ok(())
        };
        *lock(&monitor.last_poll) += Duration::from_millis(500);
        assert_eq!(job.for_each(0..2, || (), endless_on_the_worker), Err(Error::Interrupted));
    }
}
