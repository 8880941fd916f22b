//! Regenerates the pictures in `assets` from the running explorer: `cargo run --example screenshot`.
//!
//! It starts a second copy of itself as snaptree in a pseudo-terminal, presses keys, and writes
//! the cells of that terminal as SVG.

#[path = "../tests/it/support/pty.rs"]
mod pty;

use std::fmt::Write;
use std::process::ExitCode;
use std::{env, fs};

use portable_pty::CommandBuilder;
use pty::Pty;

const AS_SNAPTREE: &str = "SNAPTREE_SCREENSHOT_CHILD";
const COLUMNS: u16 = 132;

/// File name, source, rows, keys, and text that shows once the keys have been handled.
const SHOTS: &[(&str, &str, u16, &str, &str)] = &[
    ("chains", "demo:zfs", 30, "jjjjjjjjjjjj jjjv", "4 marked"),
    ("schedule", "demo:zfs", 24, "2", "Findings"),
    ("space", "demo:zfs", 20, "4", "Runs of"),
    ("files", "demo:backups", 22, "5", "added"),
];

const CELL: (f32, f32) = (9.0, 19.0);
const MARGIN: f32 = 12.0;
const BACKGROUND: &str = "#1b1e25";
const FOREGROUND: &str = "#d9dde5";
const ANSI: [&str; 8] = [
    BACKGROUND, "#f0727a", "#96cd7c", "#e6c278", "#6cb0f0", "#cf8be6", "#5cbfcb", FOREGROUND,
];

fn main() -> ExitCode {
    if env::var_os(AS_SNAPTREE).is_some() {
        return snaptree::run();
    }
    for (name, source, rows, keys, ready) in SHOTS {
        let mut command = CommandBuilder::new(env::current_exe().unwrap());
        command.arg(source);
        command.env(AS_SNAPTREE, "1");
        let mut pty = Pty::spawn(command, COLUMNS, *rows);
        // Every frame ends by hiding the cursor.
        pty.wait_for("daily:")
            .send(keys)
            .wait_for(ready)
            .wait_until(|pty| pty.raw.ends_with(b"\x1b[?25l"));
        fs::write(
            format!("{}/assets/{name}.svg", env!("CARGO_MANIFEST_DIR")),
            svg(pty.screen(), *rows),
        )
        .unwrap();
    }
    ExitCode::SUCCESS
}

fn svg(screen: &vt100::Screen, rows: u16) -> String {
    let (width, height) = (
        f32::from(COLUMNS) * CELL.0 + 2.0 * MARGIN,
        f32::from(rows) * CELL.1 + 2.0 * MARGIN,
    );
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' font-size='15' \
         font-family='DejaVu Sans Mono,Menlo,Consolas,monospace'>\n\
         <rect width='100%' height='100%' rx='8' fill='{BACKGROUND}'/>\n"
    );
    for row in 0..rows {
        let cells: Vec<_> = (0..COLUMNS)
            .filter_map(|column| Some((column, screen.cell(row, column)?)))
            .collect();
        let look = |cell: &vt100::Cell| (cell.fgcolor(), cell.bold(), cell.dim(), cell.inverse());
        for run in cells.chunk_by(|a, b| look(a.1) == look(b.1)) {
            svg += &run_of_cells(run, MARGIN + f32::from(row) * CELL.1);
        }
    }
    svg + "</svg>\n"
}

/// Neighbouring cells of one style.
fn run_of_cells(run: &[(u16, &vt100::Cell)], y: f32) -> String {
    let x_of = |column: u16| MARGIN + f32::from(column) * CELL.0;
    let style = run[0].1;
    let mut colour = match style.fgcolor() {
        vt100::Color::Idx(index) => ANSI[usize::from(index) % 8],
        _ if style.dim() => "#838a98",
        _ => FOREGROUND,
    };
    let mut svg = String::new();
    if style.inverse() {
        let (x, width) = (x_of(run[0].0), run.len() as f32 * CELL.0);
        _ = writeln!(
            svg,
            "<rect x='{x}' y='{y}' width='{width}' height='{}' fill='{colour}'/>",
            CELL.1
        );
        colour = BACKGROUND;
    }
    let mut path = String::new();
    for word in run.split(|(_, cell)| cell.contents().trim().is_empty()) {
        for part in word.chunk_by(|a, b| a.1.contents().is_ascii() && b.1.contents().is_ascii()) {
            let (x, text) = (
                x_of(part[0].0),
                part.iter()
                    .map(|(_, cell)| cell.contents())
                    .collect::<String>(),
            );
            let shapes = text.chars().next().map(shapes).unwrap_or_default();
            for [left, top, width, height] in &shapes {
                _ = write!(path, "M{} {}h{width}v{height}h-{width}z", x + left, y + top);
            }
            if shapes.is_empty() {
                let weight = if style.bold() {
                    " font-weight='bold'"
                } else {
                    ""
                };
                let text = text.replace('&', "&amp;").replace('<', "&lt;");
                _ = writeln!(
                    svg,
                    "<text x='{x}' y='{}' fill='{colour}'{weight}>{text}</text>",
                    y + 14.5
                );
            }
        }
    }
    if !path.is_empty() {
        _ = writeln!(svg, "<path fill='{colour}' d='{path}'/>");
    }
    svg
}

/// Lines and blocks as rectangles within a cell, because fonts leave gaps between them.
fn shapes(symbol: char) -> Vec<[f32; 4]> {
    let (width, height) = CELL;
    let eighths = |blocks: &str| {
        blocks
            .chars()
            .position(|block| block == symbol)
            .map(|index| (index + 1) as f32 / 8.0)
    };
    if let Some(share) = eighths("▁▂▃▄▅▆▇█") {
        return vec![[0.0, height * (1.0 - share), width, height * share]];
    }

    let thick = if "━╸┃┏┓┗┛".contains(symbol) {
        2.0
    } else {
        1.0
    };
    let (x, y) = ((width - thick) / 2.0, (height - thick) / 2.0);
    let arms = [
        ("│┃└┘┗┛├", [x, 0.0, thick, y + thick]),
        ("│┃┌┐┏┓├", [x, y, thick, y + thick]),
        ("─━╸┐┘┓┛", [0.0, y, x + thick, thick]),
        ("─━┌└┏┗├", [x, y, x + thick, thick]),
    ];
    arms.into_iter()
        .filter(|(symbols, _)| symbols.contains(symbol))
        .map(|(_, arm)| arm)
        .collect()
}
