//! The thread pool for requests. A thread is started when none is idle, and ends after a while without work.
//!
//! When no thread can be started, tokio's blocking pool queues the job, perhaps behind stalled clients.
//! This pool returns an error instead.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, ThreadId};
use std::time::Duration;

use confed_query::LimitError;
use parking_lot::Mutex;

const KEEP_ALIVE: Duration = Duration::from_secs(10);

type Job = Box<dyn FnOnce() + Send>;

/// A stack of the idle threads: the most recently used is reused first.
#[derive(Clone, Default)]
pub(crate) struct Workers(Arc<Mutex<Vec<IdleWorker>>>);

struct IdleWorker {
    thread: ThreadId,
    jobs: Sender<Job>,
}

impl Workers {
    pub fn run(&self, job: impl FnOnce() + Send + 'static) -> Result<(), LimitError> {
        let (job, idle): (Job, _) = (Box::new(job), self.0.lock().pop());
        if let Some(worker) = idle {
            worker.jobs.send(job).expect("a worker that was taken off the list waits for its job");
            return Ok(());
        }
        let workers = self.clone();
        confed_query::spawn(move || workers.work(job))
    }

    fn work(&self, first: Job) {
        let ((jobs, received), thread, mut next) = (mpsc::channel(), thread::current().id(), Some(first));
        while let Some(job) = next {
            job();
            self.0.lock().push(IdleWorker { thread, jobs: jobs.clone() });
            next = received.recv_timeout(KEEP_ALIVE).ok().or_else(|| {
                // A thread that is no longer on the stack has just been chosen for a job, and must wait for it.
                let has_left = self.0.lock().extract_if(.., |idle| idle.thread == thread).next().is_some();
                if has_left { None } else { received.recv().ok() }
            });
        }
    }
}
