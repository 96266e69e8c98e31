//! The cliques of a chordal extension of a block's pattern, and the tree that joins them.
//!
//! The extension is the pattern of a Cholesky factor. Each clique shares its separator with its
//! parent, and no ancestor has any of its other rows (Vandenberghe and Andersen, "Chordal graphs and
//! semidefinite optimization").

use eigencut_linalg::supernodal::minimum_degree;

use crate::data::{Pattern, Ragged};

/// Rows are numbered as in the block.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clique {
    /// The separator, and then the rows that are the clique's own.
    pub(crate) rows: Vec<u32>,
    pub(crate) separator: usize,
    /// A later clique. Missing for the root of a component.
    pub(crate) parent: Option<usize>,
}

impl Clique {
    pub(crate) fn own_rows(&self) -> &[u32] {
        &self.rows[self.separator..]
    }
}

#[derive(Clone, Debug)]
pub(crate) struct CliqueTree {
    /// Children come before their parents.
    pub(crate) cliques: Vec<Clique>,
    /// For each row, the clique whose own it is.
    owners: Vec<u32>,
}

impl CliqueTree {
    /// The maximal cliques under a minimum-degree order.
    pub(crate) fn of(pattern: &Pattern) -> Self {
        let row_of_step = minimum_degree(&pattern.to_lower());
        let order = row_of_step.len();
        let mut step_of_row = vec![0u32; order];
        row_of_step
            .iter()
            .zip(0..)
            .for_each(|(&row, step)| step_of_row[row] = step);
        let edges = pattern.positions().filter(|(i, j)| i != j).map(|(i, j)| {
            let (a, b) = (step_of_row[i], step_of_row[j]);
            (a.min(b) as usize, a.max(b))
        });
        let later = Ragged::grouped(order, edges);

        // A chain of steps, and the later steps in the column of its last one, descending.
        let mut chains: Vec<(Vec<u32>, Vec<u32>)> = Vec::new();
        let mut children: Vec<Vec<usize>> = vec![Vec::new(); order];
        let (mut seen_in, mut column) = (vec![usize::MAX; order], Vec::<u32>::new());
        for step in 0..order {
            let waiting = std::mem::take(&mut children[step]);
            seen_in[step] = step;
            column.clear();
            let below = waiting
                .iter()
                .flat_map(|&chain| &chains[chain].1)
                .chain(&later[step]);
            column.extend(below.filter(|&&other: &&u32| {
                std::mem::replace(&mut seen_in[other as usize], step) != step
            }));
            // A child whose column holds all of this one lies in the same maximal clique.
            let chain = match waiting
                .iter()
                .find(|&&chain| chains[chain].1.len() == column.len() + 1)
            {
                Some(&chain) => {
                    chains[chain].1.pop();
                    chain
                }
                None => {
                    column.sort_unstable_by(|a, b| b.cmp(a));
                    chains.push((Vec::new(), column.clone()));
                    chains.len() - 1
                }
            };
            chains[chain].0.push(step as u32);
            if let Some(&next) = chains[chain].1.last() {
                children[next as usize].push(chain);
            }
        }
        chains.sort_by_key(|(own, _)| own.last().copied());
        let mut chain_of_step = vec![0; order];
        for (chain, (own, _)) in chains.iter().enumerate() {
            own.iter()
                .for_each(|&step| chain_of_step[step as usize] = chain);
        }
        let clique = |(own, separator): &(Vec<u32>, Vec<u32>)| Clique {
            rows: separator
                .iter()
                .chain(own)
                .map(|&step| row_of_step[step as usize] as u32)
                .collect(),
            separator: separator.len(),
            parent: separator.last().map(|&step| chain_of_step[step as usize]),
        };
        CliqueTree::new(order, chains.iter().map(clique).collect())
    }

    fn new(order: usize, cliques: Vec<Clique>) -> Self {
        let mut owners = vec![0; order];
        for (clique, index) in cliques.iter().zip(0..) {
            clique
                .own_rows()
                .iter()
                .for_each(|&row| owners[row as usize] = index);
        }
        CliqueTree { cliques, owners }
    }

    /// The order of the block.
    pub(crate) fn order(&self) -> usize {
        self.owners.len()
    }

    /// The clique nearest to the root that holds an entry of the extension.
    pub(crate) fn owner(&self, row: usize, col: usize) -> usize {
        self.owners[row].min(self.owners[col]) as usize
    }

    /// Merges each clique into its parent, from the leaves up, wherever that lowers the sum of
    /// `cost(rows, load)`. The `loads` count what lies on each clique beside the entries that it
    /// shares with its parent and its children, which are added here. Returns that sum too.
    pub(crate) fn merged(
        mut self,
        mut loads: Vec<usize>,
        cost: impl Fn(usize, usize) -> f64,
    ) -> (Self, f64) {
        let shared = |clique: &Clique| super::triangle(clique.separator);
        let count = self.cliques.len();
        for (index, clique) in self.cliques.iter().enumerate() {
            for end in clique.parent.into_iter().chain([index]) {
                loads[end] += shared(clique);
            }
        }
        let mut host: Vec<usize> = (0..count).collect();
        for index in 0..count {
            let Some(parent) = self.cliques[index].parent else {
                continue;
            };
            let (child, rows) = (&self.cliques[index], self.cliques[parent].rows.len());
            let load = loads[parent] + loads[index] - 2 * shared(child);
            if cost(rows + child.own_rows().len(), load)
                <= cost(rows, loads[parent]) + cost(child.rows.len(), loads[index])
            {
                let child = std::mem::take(&mut self.cliques[index]);
                self.cliques[parent].rows.extend(child.own_rows());
                (loads[parent], host[index]) = (load, parent);
            }
        }
        let kept: Vec<usize> = (0..count).filter(|&index| host[index] == index).collect();
        let mut number = vec![0; count];
        kept.iter()
            .enumerate()
            .for_each(|(new, &index)| number[index] = new);
        (0..count)
            .rev()
            .for_each(|index| number[index] = number[host[index]]);
        let total = kept
            .iter()
            .map(|&index| cost(self.cliques[index].rows.len(), loads[index]))
            .sum();
        let renumbered = |&index: &usize| {
            let clique = std::mem::take(&mut self.cliques[index]);
            Clique {
                parent: clique.parent.map(|parent| number[parent]),
                ..clique
            }
        };
        let cliques = kept.iter().map(renumbered).collect();
        (CliqueTree::new(self.owners.len(), cliques), total)
    }

    /// For each row of each clique's separator, its place among the rows of the parent.
    pub(crate) fn places_in_parents(&self) -> Ragged<u32> {
        let places = self.places();
        let of_clique = |clique: &Clique| -> Vec<u32> {
            let in_parent = |&row: &u32| {
                clique
                    .parent
                    .map_or(0, |parent| places.of(parent, row as usize) as u32)
            };
            clique.rows[..clique.separator]
                .iter()
                .map(in_parent)
                .collect()
        };
        self.cliques.iter().map(of_clique).collect()
    }

    /// Finds rows within cliques.
    pub(crate) fn places(&self) -> CliquePlaces {
        let places = self.cliques.iter().zip(0..).flat_map(|(clique, index)| {
            clique
                .rows
                .iter()
                .zip(0..)
                .map(move |(&row, place)| (row as usize, (index, place)))
        });
        CliquePlaces(Ragged::grouped(self.order(), places))
    }
}

/// For each row, the cliques that hold it, ascending, each with its place there.
pub(crate) struct CliquePlaces(Ragged<(u32, u32)>);

impl CliquePlaces {
    /// The place of a row in a clique that holds it.
    pub(crate) fn of(&self, clique: usize, row: usize) -> usize {
        let holders = &self.0[row];
        holders[holders.partition_point(|holder| (holder.0 as usize) < clique)].1 as usize
    }
}
