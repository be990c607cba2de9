//! Pieces of a page. Whatever comes from a file passes through [`text`].

use plotters::style::RGBColor;

use crate::plot::COLOURS;

/// Fit for an element or a quoted attribute.
pub(super) fn text(plain: &str) -> String {
    let mut escaped = String::with_capacity(plain.len());
    for letter in plain.chars() {
        match letter {
            '&' | '<' | '>' | '"' | '\'' => escaped += &format!("&#{};", u32::from(letter)),
            _ => escaped.push(if letter.is_control() && letter != '\n' { ' ' } else { letter }),
        }
    }
    escaped
}

/// The link to a section, and the section.
pub(super) fn section(name: &str, body: &str) -> (String, String) {
    let anchor = name.to_lowercase().replace(' ', "-");
    (
        format!("<a href=\"#{anchor}\">{name}</a> "),
        format!("<section id=\"{anchor}\">\n<h2>{name}</h2>\n{body}</section>\n"),
    )
}

pub(super) fn note(plain: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", text(plain))
}

/// Figures that share the page's width.
pub(super) fn grid(figures: &str) -> String {
    if figures.is_empty() { String::new() } else { format!("<div class=\"grid\">\n{figures}</div>\n") }
}

pub(super) fn colour(number: usize) -> String {
    let RGBColor(red, green, blue) = COLOURS[number % COLOURS.len()];
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// A name beside the colour of its curve.
pub(super) fn key(number: usize, name: &str) -> String {
    format!("<span class=\"key\"><i style=\"background:{}\"></i>{}</span> ", colour(number), text(name))
}

/// The headings are HTML, and the rows plain text. A row's first entry names it.
pub(super) fn table(headings: &[String], rows: &[Vec<String>]) -> String {
    let headings: String =
        headings.iter().map(|heading| format!("<th scope=\"col\">{heading}</th>")).collect();
    let head = if headings.is_empty() { headings } else { format!("<tr><td></td>{headings}</tr>\n") };
    let row = |row: &Vec<String>| {
        let entry = |entry: &String| {
            format!("<td{}>{}</td>", if entry.len() > 20 { " class=\"long\"" } else { "" }, text(entry))
        };
        let entries: String = row[1..].iter().map(entry).collect();
        format!("<tr><th scope=\"row\">{}</th>{entries}</tr>\n", text(&row[0]))
    };
    match rows {
        [] => String::new(),
        _ => format!(
            "<div class=\"table\"><table>\n{head}{}</table></div>\n",
            rows.iter().map(row).collect::<String>()
        ),
    }
}
