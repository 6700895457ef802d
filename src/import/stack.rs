//! Readers go as deep as a file nests, which within the limits is deeper than the caller's stack may be.

use std::cell::Cell;
use std::io;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// Code that is not optimised has far larger frames.
const STACK_BYTES: usize = if cfg!(debug_assertions) { 64 << 20 } else { 16 << 20 };

thread_local! {
    static IS_DEEP: Cell<bool> = const { Cell::new(false) };
}

/// So many threads, or one for each core, that have room for any scene. Opening a file on them uses no others.
pub fn pool(threads: Option<u16>) -> Result<ThreadPool, ThreadPoolBuildError> {
    let builder = ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).stack_size(STACK_BYTES);
    builder.start_handler(|_| IS_DEEP.set(true)).build()
}

/// Does `work` on this thread if it is of a [`pool`], and otherwise on a new one.
pub fn with_room<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    if IS_DEEP.get() {
        return Ok(work());
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_that_starts_on_a_pool_keeps_to_its_threads() {
        assert_eq!(pool(Some(7)).unwrap().install(|| with_room(rayon::current_num_threads)).unwrap(), 7);
    }
}
