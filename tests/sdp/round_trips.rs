//! Seeded properties of the readers and writers.

use eigencut_sdp::{Block, Problem, Settings, check, io, solve};

use crate::support::{example, parse};

/// Marsaglia's xorshift.
struct Dice(u64);

impl Dice {
    fn bits(&mut self) -> u64 {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        self.0
    }

    fn below(&mut self, count: usize) -> usize {
        (self.bits() % count as u64) as usize
    }

    /// Small whole numbers, which make the layouts look alike, or any finite number that can be
    /// added to a few others.
    fn number(&mut self) -> f64 {
        match f64::from_bits(self.bits()) {
            value if value.abs() < 1e300 && self.below(2) == 0 => value,
            _ => self.below(4) as f64,
        }
    }

    fn problem(&mut self) -> Problem {
        let mut builder = Problem::builder();
        let m = self.below(6);
        for _ in 0..m {
            builder.add_constraint(self.number());
        }
        for _ in 0..=self.below(3) {
            let (order, is_diagonal) = (1 + self.below(5), self.below(2) == 0);
            let block = builder.add_block(if is_diagonal {
                Block::Diagonal(order)
            } else {
                Block::Dense(order)
            });
            for _ in 0..self.below(8) {
                let row = self.below(order);
                let col = if is_diagonal { row } else { self.below(order) };
                match self.below(m + 1) {
                    0 => builder.objective_entry(block, row, col, self.number()),
                    matrix => builder.constraint_entry(matrix - 1, block, row, col, self.number()),
                };
            }
        }
        builder.build().unwrap()
    }
}

fn sparse_text(problem: &Problem) -> String {
    let mut bytes = Vec::new();
    io::write_problem(problem, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn dense_text(problem: &Problem) -> String {
    let blocks: Vec<Block> = problem.blocks().collect();
    let zeros =
        |block: &Block| vec![0.0; block.order().pow(if block.is_diagonal() { 1 } else { 2 })];
    let mut matrices =
        vec![blocks.iter().map(zeros).collect::<Vec<_>>(); problem.constraint_count() + 1];
    let constraints = problem
        .constraint_entries()
        .map(|(i, entry)| (i + 1, entry));
    for (matrix, e) in problem
        .objective_entries()
        .map(|e| (0, e))
        .chain(constraints)
    {
        let stride = if blocks[e.block].is_diagonal() {
            0
        } else {
            blocks[e.block].order()
        };
        matrices[matrix][e.block][e.row * stride + e.col] = e.value;
        matrices[matrix][e.block][e.col * stride + e.row] = e.value;
    }
    let header: String = sparse_text(problem).split_inclusive('\n').take(4).collect();
    header
        + &format!("{matrices:?}")
            .replace('[', "{")
            .replace(']', "}\n")
}

#[test]
fn a_problem_survives_both_layouts_bit_for_bit() {
    let mut dice = Dice(1);
    for _ in 0..3000 {
        let problem = dice.problem();
        for text in [sparse_text(&problem), dense_text(&problem)] {
            let parsed =
                io::read_problem(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
            // The last block or constraint is often empty here.
            let mut warnings = parsed.warnings.iter();
            let is_plain = warnings.all(|warning| warning.message.contains("no entries"));
            assert!(parsed.value == problem && is_plain, "{text}");
        }
    }
}

#[test]
fn decimals_of_every_length_are_rounded_correctly() {
    let mut dice = Dice(2);
    let words: Vec<String> = (0..20_000)
        .map(|k| {
            let mut word = format!("{:020}", dice.bits())[k % 20..].to_owned();
            word.insert(dice.below(word.len() + 1), '.');
            ["", "-", "+"][k % 3].to_owned() + &word
        })
        .collect();
    let problem = parse(&format!(
        "{}\n1\n1\n{}\n0 1 1 1 1\n",
        words.len(),
        words.join(" ")
    ));
    for (word, value) in words.iter().zip(problem.rhs()) {
        assert_eq!(
            value.to_bits(),
            word.parse::<f64>().unwrap().to_bits(),
            "{word}"
        );
    }
}

#[test]
fn a_solution_file_measures_as_the_solution_did() {
    let problem = example("young.dat-s");
    let solution = solve(&problem, &Settings::default()).unwrap();
    let mut file = Vec::new();
    io::write_solution(&problem, &solution.point, &mut file).unwrap();
    let point = io::read_solution(&problem, &file[..]).unwrap().value;
    assert_eq!(point.y(), solution.point.y());
    assert!(
        point
            .x()
            .unwrap()
            .entries()
            .eq(solution.point.x().unwrap().entries())
    );
    assert_eq!(
        point.z_entries(&problem),
        solution.point.z_entries(&problem)
    );
    assert_eq!(
        check(&problem, &point, 1e-7).unwrap().status,
        solution.status
    );
}

#[test]
fn factors_add_up_to_x() {
    let problem = parse("1\n2\n2 -3\n1\n1 1 1 1 1\n");
    let file = "0\n2 1 1 1 2\n2 1 1 2 1\n2 1 2 2 2\n2 2 3 3 0.5\n";
    let point = io::read_solution(&problem, file.as_bytes()).unwrap().value;
    let mut bytes = Vec::new();
    io::write_factors(&problem, &point, &mut bytes).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    assert_eq!(lines[..2], ["eigencut-factors 1", "blocks 2 3"]);
    assert_eq!(lines[4..], ["sparse 2 0.5 3 1.0", "end 3"]);
    let terms = lines[2..4].iter().map(|line| {
        let words = line.strip_prefix("dense 1 ").unwrap().split(' ');
        words
            .map(|word| word.parse().unwrap())
            .collect::<Vec<f64>>()
    });
    for (i, j, value) in [(1, 1, 2.0), (1, 2, 1.0), (2, 2, 2.0)] {
        let sum: f64 = terms.clone().map(|term| term[0] * term[i] * term[j]).sum();
        assert!((sum - value).abs() < 1e-14);
    }
}
