//! An adjacency matrix in Matrix Market form: `%%MatrixMarket matrix LAYOUT FIELD SYMMETRY`, the
//! sizes, and the entries. Each nonzero off the diagonal is an edge with that weight.

use eigencut_text::quote;

use super::edges::{Edges, Listing};
use crate::io::limits::{self, MAX_COUNT};
use crate::io::scanner::Scanner;
use crate::io::{Parsed, ReadError};
use crate::model::Graph;

/// Whether one of the comments at the top is the banner.
pub(super) fn has_banner(text: &str) -> bool {
    find_banner(text).is_some()
}

/// The banner's line, and its words after the first. Some collections write only one `%`.
fn find_banner(text: &str) -> Option<(usize, Vec<String>)> {
    let words = |line: &str| -> Vec<String> {
        let words = line.split([' ', '\t', ',', ';', '%']);
        words
            .filter(|word| !word.is_empty())
            .map(str::to_ascii_lowercase)
            .collect()
    };
    let top = text
        .lines()
        .take_while(|line| !Scanner::new(line).has_number());
    (1..).zip(top).find_map(|(number, line)| {
        let words = line.trim_start().starts_with('%').then(|| words(line))?;
        (words.first()? == "matrixmarket").then(|| (number, words[1..].to_vec()))
    })
}

struct Banner {
    /// Whether the entries come with their rows and columns, and not all in order.
    is_sparse: bool,
    has_values: bool,
    /// Whether only one triangle is listed.
    is_symmetric: bool,
}

impl Banner {
    fn read(text: &str) -> Result<Self, ReadError> {
        let (line, words) = find_banner(text).unwrap_or_default();
        // Whether word `index` of the banner is the first of those that a graph can have there.
        let is_first_of = |index: usize, choices: &[&str]| {
            let word = words.get(index).map_or("", String::as_str);
            let place = choices.iter().position(|&choice| choice == word);
            place.map(|place| place == 0).ok_or_else(|| {
                let (word, choices) = (quote(word), choices.join(" or "));
                ReadError::at(
                    line,
                    format!("the banner has {word} where a graph needs {choices}"),
                )
            })
        };
        is_first_of(0, &["matrix"])?;
        Ok(Banner {
            is_sparse: is_first_of(1, &["coordinate", "array"])?,
            has_values: !is_first_of(2, &["pattern", "integer", "real", "double"])?,
            is_symmetric: is_first_of(3, &["symmetric", "general"])?,
        })
    }
}

pub(super) fn read(text: &str) -> Result<Parsed<Graph>, ReadError> {
    let banner = Banner::read(text)?;
    let mut scanner = Scanner::new(text);
    scanner.seek("the number of rows")?;
    let order = scanner.index("the number of rows", 1, MAX_COUNT)?;
    let columns = scanner.index("the number of columns", 1, MAX_COUNT)?;
    if columns != order {
        let message = format!("the matrix is {order} by {columns}, and that of a graph is square");
        return Err(scanner.error(message));
    }
    limits::admit_shape(&scanner, order, 1)?;
    let mut edges = Edges::new(order);
    if banner.is_sparse {
        read_coordinates(&mut scanner, order, &banner, &mut edges)?;
    } else {
        read_array(&mut scanner, order, &banner, &mut edges)?;
    }
    Ok(edges.finish())
}

fn read_coordinates(
    scanner: &mut Scanner<'_>,
    order: usize,
    banner: &Banner,
    edges: &mut Edges,
) -> Result<(), ReadError> {
    let count = scanner.index("the number of entries", 0, MAX_COUNT)?;
    scanner.end_of("the sizes")?;
    let mut listed = 0;
    while scanner.seek_number()? {
        listed += 1;
        let row = scanner.index("the row", 1, order)?;
        let col = scanner.index("the column", 1, order)?;
        let weight = banner
            .has_values
            .then(|| scanner.real("the entry's value"))
            .transpose()?;
        scanner.end_of(if banner.has_values {
            "the entry's value"
        } else {
            "an entry of a pattern"
        })?;
        let (ends, line) = ([row - 1, col - 1], scanner.line());
        if weight == Some(0.0) {
            edges.warn(line, "entries that are zero are not edges");
        } else {
            edges.add(Listing { ends, weight, line }, [row, col])?;
        }
    }
    if listed != count {
        let message = format!("the header counts {count} entries, and the file lists {listed}");
        return Err(scanner.error(message));
    }
    Ok(())
}

/// The entries come column by column.
fn read_array(
    scanner: &mut Scanner<'_>,
    order: usize,
    banner: &Banner,
    edges: &mut Edges,
) -> Result<(), ReadError> {
    scanner.end_of("the sizes")?;
    for col in 1..=order {
        for row in if banner.is_symmetric { col } else { 1 }..=order {
            scanner.seek(format_args!("entry ({row}, {col})"))?;
            let weight = Some(scanner.real("an entry")?).filter(|&value| value != 0.0);
            scanner.end_of("an entry")?;
            if weight.is_some() {
                let (ends, line) = ([row - 1, col - 1], scanner.line());
                edges.add(Listing { ends, weight, line }, [row, col])?;
            }
        }
    }
    if scanner.seek_number()? {
        return Err(scanner.error("the file goes on after the matrix"));
    }
    Ok(())
}
