//! Counts of requests and a histogram of their latency, for each route.

use std::collections::BTreeMap;

use parking_lot::Mutex;

/// The upper bounds of the histogram's buckets, in seconds.
pub(crate) const BUCKETS: [f64; 8] = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10.0, 60.0];

/// Keyed by the route's pattern and not by the path, so that no client can create new time series.
#[derive(Default)]
pub(crate) struct RequestStats(Mutex<BTreeMap<String, RouteStats>>);

#[derive(Clone, Default)]
pub(crate) struct RouteStats {
    pub by_status: BTreeMap<u16, u64>,
    /// Cumulative: how many requests took no longer than each of [`BUCKETS`].
    pub by_bucket: [u64; BUCKETS.len()],
    pub seconds: f64,
}

impl RequestStats {
    pub fn record(&self, route: String, status: u16, seconds: f64) {
        let mut routes = self.0.lock();
        let route = routes.entry(route).or_default();
        *route.by_status.entry(status).or_default() += 1;
        route.by_bucket.iter_mut().zip(BUCKETS).for_each(|(count, bound)| *count += u64::from(seconds <= bound));
        route.seconds += seconds;
    }

    pub fn by_route(&self) -> BTreeMap<String, RouteStats> {
        self.0.lock().clone()
    }
}
