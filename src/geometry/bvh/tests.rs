use glam::{DVec3, Vec3A};

use super::*;
use crate::geometry::Times;
use crate::math::random::Random;
use crate::math::simd::at_every_level;
use crate::math::{F32, Mask, Ray, Rays, Simd};

fn scattered(random: &mut Random, count: usize) -> Vec<Bounds> {
    let one = |_| {
        let (centre, half) = (random.in_cube().as_vec3a(), random.in_cube().abs().as_vec3a() * 0.05);
        Bounds { min: centre - half, max: centre + half }
    };
    (0..count).map(one).collect()
}

fn meets(ray: &Ray, min: Vec3A, max: Vec3A) -> bool {
    let (low, high) = ((min.as_dvec3() - ray.origin) / ray.direction, (max.as_dvec3() - ray.origin) / ray.direction);
    low.min(high).max_element().max(0.0) < low.max(high).min_element()
}

fn finds_what_a_plain_search_finds<S: Simd>(_: S, poses: &[Vec<Bounds>]) {
    let (bvh, mut random) = (Bvh::moving(poses), Random::new(5));
    let mut met = 0;
    for round in 0..60 {
        let spread = [0.0, 0.01, 2.0][round % 3];
        let (eye, aim) = (random.in_cube(), if round % 5 == 0 { DVec3::NEG_Y } else { random.direction() });
        let rays: [Ray; LANES] = std::array::from_fn(|_| Ray {
            origin: eye + random.in_cube() * 0.1,
            direction: (aim + random.in_cube() * spread).normalize(),
        });
        let times = Times::<S> { lanes: F32::from_fn(|_| random.between(0.3, 0.6) as f32), range: [0.3, 0.6] };
        let probe = Probe::new(&Rays::from_rays(&rays));
        for (moment, lanes) in times.moments(poses.len(), Mask::from_bits(crate::math::Bits(random.bits() as u16))) {
            let mut found = vec![0; poses[0].len()];
            let mut walk = bvh.walk::<S, true>(&probe, &moment, lanes);
            while let Some(leaf) = walk.next(f32::INFINITY.into()) {
                assert_eq!(found[leaf.primitive], 0, "a primitive was visited twice");
                found[leaf.primitive] = leaf.lanes.bits().0;
            }
            let (from, to) = (&poses[moment.pose], &poses[moment.pose + usize::from(moment.moving)]);
            for lane in lanes.bits() {
                let blend = moment.blend.lane(lane);
                for ((from, to), found) in from.iter().zip(to).zip(&found) {
                    if meets(&rays[lane], from.min.lerp(to.min, blend), from.max.lerp(to.max, blend)) {
                        assert_eq!(found >> lane & 1, 1, "round {round}, lane {lane} missed a box");
                        met += 1;
                    }
                }
            }
        }
    }
    assert!(met > 100);
}

#[test]
fn a_walk_visits_every_box_that_a_ray_meets() {
    let mut random = Random::new(4);
    let poses = [scattered(&mut random, 3000), scattered(&mut random, 3000), scattered(&mut random, 3000)];
    at_every_level!(finds_what_a_plain_search_finds, &poses[..1]);
    at_every_level!(finds_what_a_plain_search_finds, &poses);
}

fn depth(bvh: &Bvh, node: usize) -> usize {
    let Node { children, present, leaves } = bvh.nodes[node];
    1 + crate::math::Bits(present & !leaves).map(|slot| depth(bvh, children[slot] as usize)).max().unwrap_or(0)
}

#[test]
fn awkward_sets_stay_shallow_and_whole() {
    let at = |x: f32| Bounds { min: Vec3A::splat(x), max: Vec3A::splat(x * 1.01) };
    let piled = vec![at(1.0); 50_000];
    let ever_larger: Vec<_> = (0..50_000).map(|i| at(1.0007f32.powi(i))).collect();
    for primitives in [piled, ever_larger, Vec::new()] {
        let bvh = Bvh::new(&primitives);
        assert!(depth(&bvh, 0) <= Bvh::MAX_DEPTH);
        assert_eq!(bvh.nodes.iter().map(|node| node.leaves.count_ones() as usize).sum::<usize>(), primitives.len());
    }
}
