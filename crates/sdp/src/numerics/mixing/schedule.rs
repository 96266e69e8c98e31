//! The order in which a sweep takes the constraints.
//!
//! They are coloured so that C couples no two of one colour. Those can then move at the same time,
//! on any threads, with the same result. Each row of X gets the *place* at which the sweep meets it.

use std::ops::Range;

use crate::data::{Problem, Ragged};
use crate::numerics::Ellipsoids;

/// A thread's task has about this many rows and couplings: tens of microseconds' worth.
const TASK_SIZE: usize = 4096;

/// A row of X in its constraint.
pub(super) struct Member {
    /// Numbered through all blocks.
    pub(super) row: usize,
    /// a_i / b.
    pub(super) share: f64,
    /// C_ii.
    pub(super) cost: f64,
    /// C_ii plus the multiple of the share that makes tr(CX) convex in the constraint's columns,
    /// so that no step along the gradient is too long.
    pub(super) convex_cost: f64,
}

pub(super) struct Schedule {
    /// By place.
    pub(super) members: Vec<Member>,
    /// For each place, the other places and the entries of its row of C.
    pub(super) couplings: Ragged<(u32, f64)>,
    /// Each constraint in its turn, with its places.
    pub(super) groups: Vec<(usize, Range<usize>)>,
    /// For each colour, its tasks, which are ranges of `groups`.
    pub(super) colours: Vec<Vec<Range<usize>>>,
}

impl Schedule {
    /// `None` unless the constraints are ellipsoids that cover every row.
    pub(super) fn of(problem: &Problem) -> Option<Self> {
        let ellipsoids = Ellipsoids::of(problem);
        ellipsoids.are_everything().then_some(())?;
        let owners: Vec<(u32, f64)> = ellipsoids.rows.into_iter().flatten().collect();
        let owner = |row: u32| owners[row as usize].0 as usize;
        let (costs, couplings) = split_objective(problem);
        let rows = (0..owners.len() as u32).map(|row| (owner(row), row));
        let rows = Ragged::grouped(problem.b.len(), rows);
        let neighbours = |i: usize| rows[i].iter().flat_map(|&row| &couplings[row as usize]);
        let colours = colour(rows.len(), |i| neighbours(i).map(|entry| owner(entry.0)));

        // Within a colour, runs of equal length let the processor foresee its branches.
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_by_cached_key(|&i| (colours[i], neighbours(i).count()));
        let (mut members, mut groups) = (Vec::with_capacity(owners.len()), Vec::new());
        for &i in &order {
            // Gershgorin's bound, within the constraint.
            let concavity = |&row: &u32| {
                let inner = couplings[row as usize].iter().filter(|e| owner(e.0) == i);
                (inner.map(|e| e.1.abs()).sum::<f64>() - costs[row as usize])
                    / owners[row as usize].1
            };
            let shift = rows[i]
                .iter()
                .map(concavity)
                .fold(f64::NEG_INFINITY, f64::max);
            groups.push((i, members.len()..members.len() + rows[i].len()));
            members.extend(rows[i].iter().map(|&row| row as usize).map(|row| Member {
                row,
                share: owners[row].1,
                cost: costs[row],
                convex_cost: costs[row] + shift * owners[row].1,
            }));
        }

        let mut places = vec![0; members.len()];
        (members.iter().zip(0..)).for_each(|(member, place)| places[member.row] = place);
        let placed = |&(row, value): &(u32, f64)| (places[row as usize], value);
        let by_place = members
            .iter()
            .map(|member| couplings[member.row].iter().map(placed));
        let mut first = 0;
        let tasks = |class: &[usize]| {
            let size = |&i: &usize| rows[i].len() + neighbours(i).count();
            first += class.len();
            cut_into_tasks(first - class.len(), class.iter().map(size))
        };
        Some(Schedule {
            couplings: by_place.collect(),
            colours: (order.chunk_by(|&a, &b| colours[a] == colours[b]).map(tasks)).collect(),
            members,
            groups,
        })
    }

    /// The places of a range of groups.
    pub(super) fn places(&self, groups: &Range<usize>) -> Range<usize> {
        self.groups[groups.start].1.start..self.groups[groups.end - 1].1.end
    }
}

/// The diagonal of C, and the other entries of each row.
fn split_objective(problem: &Problem) -> (Vec<f64>, Ragged<(u32, f64)>) {
    let (mut costs, mut entries, mut first) = (vec![0.0; problem.order()], Vec::new(), 0);
    for data in &problem.data {
        for entry in data.objective() {
            match (first + entry.row, first + entry.col) {
                (row, col) if row == col => costs[row as usize] = entry.value,
                (row, col) => entries.push((row, col, entry.value)),
            }
        }
        first += data.order() as u32;
    }
    let both = entries
        .iter()
        .flat_map(|&(i, j, value)| [(i as usize, (j, value)), (j as usize, (i, value))]);
    let couplings = Ragged::grouped(costs.len(), both);
    (costs, couplings)
}

/// Gives each vertex of a graph the least colour that its earlier neighbours lack.
fn colour<I: Iterator<Item = usize>>(count: usize, neighbours: impl Fn(usize) -> I) -> Vec<usize> {
    let (mut colours, mut last_barred) = (Vec::with_capacity(count), vec![usize::MAX; count]);
    for vertex in 0..count {
        for other in neighbours(vertex).filter(|&other| other < vertex) {
            last_barred[colours[other]] = vertex;
        }
        colours.push(
            last_barred
                .iter()
                .take_while(|&&last| last == vertex)
                .count(),
        );
    }
    colours
}

/// Ranges of the groups from `first` on, which have these sizes.
fn cut_into_tasks(first: usize, sizes: impl Iterator<Item = usize>) -> Vec<Range<usize>> {
    let (mut tasks, mut filled) = (Vec::<Range<usize>>::new(), 0);
    for (group, size) in (first..).zip(sizes) {
        match tasks.last_mut() {
            Some(task) if filled < TASK_SIZE => (task.end, filled) = (group + 1, filled + size),
            _ => {
                tasks.push(group..group + 1);
                filled = size;
            }
        }
    }
    tasks
}
