//! A curve's value at any time.

use glam::DVec3;

use crate::scene::keys::Curve;

pub fn value(curve: &Curve<DVec3>, seconds: f64) -> DVec3 {
    let keys = curve.keys();
    let next = keys.partition_point(|key| key.0 <= seconds);
    if next == 0 || next == keys.len() {
        return keys[next.saturating_sub(1)].1;
    }
    let ((start, from), (end, to)) = (keys[next - 1], keys[next]);
    let t = (seconds - start) / (end - start);
    match curve {
        Curve::Step(_) => from,
        Curve::Linear(_) => from.lerp(to, t),
        Curve::Smooth(_) => {
            let [leaving, arriving] = [next - 1, next].map(|key| velocity(keys, key) * (end - start) - (to - from));
            from.lerp(to, t) + (leaving * (1.0 - t) - arriving * t) * (t * (1.0 - t))
        }
    }
}

/// That of the parabola through a key and its neighbours, or at either end that of the line to its one neighbour.
fn velocity(keys: &[(f64, DVec3)], key: usize) -> DVec3 {
    let slope = |from: usize| (keys[from + 1].1 - keys[from].1) / (keys[from + 1].0 - keys[from].0);
    if key == 0 || key + 1 == keys.len() {
        return slope(key.saturating_sub(1));
    }
    slope(key - 1).lerp(slope(key), (keys[key].0 - keys[key - 1].0) / (keys[key + 1].0 - keys[key - 1].0))
}
