use super::super::{plain, random::Random};
use super::*;
use crate::linalg::{Matrix, add_scaled, norm};

proptest::proptest! {
    #[test]
    fn trajectories_match_the_plain_ones(
        seed: u64,
        count in proptest::prop_oneof![1..30usize, 250..270usize],
        dimension in 1..12usize,
        time in 0.01..1.9f64,
        horizon in 0.01..2.0f64,
    ) {
        let mut random = Random::new(seed, 0);
        let mut normals = Matrix::zeros(count + 2, dimension);
        random.fill_normal(normals.entries_mut());
        let (start, velocity) = (normals.row(count).to_vec(), normals.row(count + 1).to_vec());
        let normals = Matrix::from_fn(count, dimension, |i, j| normals[(i, j)] / norm(normals.row(i)));
        let heights = normals.apply(&start);
        let mut gap = || if random.uniform() < 0.3 { f64::INFINITY } else { 0.2 + 2.0 * random.uniform() };
        let lower = heights.iter().map(|height| height - gap()).collect();
        let upper = heights.iter().map(|height| height + gap()).collect();
        let walls = Walls { normals, lower, upper };

        let mut want = start.clone();
        let bounces = plain::fly(&walls, &mut want, &velocity, time, 1000);
        let (arena, turn) = (Arena::new(&walls), Turn::new(time));
        for arch in architectures() {
            let mut flight = Flight::new(&arena);
            flight.look_ahead(horizon);
            let rates = walls.normals.apply(&velocity);
            proptest::prop_assert_eq!(flight.fly(arch, &heights, &rates, turn, 1000), bounces);
            let mut miss = vec![0.0; dimension];
            flight.pushes().for_each(|(wall, push)| add_scaled(&mut miss, push, walls.normals.row(wall)));
            add_scaled(&mut miss, turn.cos, &start);
            add_scaled(&mut miss, turn.sin, &velocity);
            add_scaled(&mut miss, -1.0, &want);
            proptest::prop_assert!(norm(&miss) < 1e-8, "{miss:?}");
        }
    }
}

/// Every instruction set that has its own code, and that this processor has.
fn architectures() -> Vec<Arch> {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let narrower = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let narrower = None;
    [Arch::new(), Arch::Scalar]
        .into_iter()
        .chain(narrower)
        .collect()
}
