//! What fissura does with each keyword that it knows. docs/decks.md has the same lists for users.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::arrays;

/// The data of a keyword that is passed over.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Data {
    None,
    Record,
    /// One record, whose words may be keywords too.
    Mnemonics,
    List,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Section,
    /// Steers the reading itself.
    Text,
    Setting,
    Array,
    Operator,
    Grid,
    Table,
    Schedule,
    /// Sizes another simulator's arrays, or asks for what fissura does anyway.
    Needless(Data),
    /// Changes only what another simulator prints, or how it iterates.
    Printing(Data),
    /// With what it would bring.
    Unsupported(&'static str),
}

const KEYWORDS: &[(Kind, &str)] = &[
    (Kind::Section, "RUNSPEC GRID EDIT PROPS REGIONS SOLUTION SUMMARY SCHEDULE"),
    (Kind::Text, "INCLUDE PATHS END ENDINC SKIP SKIP100 SKIP300 ENDSKIP TITLE"),
    (
        Kind::Setting,
        "DIMENS START METRIC FIELD OIL WATER GAS TABDIMS EQLDIMS NOGRAV NONNC DUALPORO DUALPERM GRAVDR NMATRIX \
         NODPPM DPGRID NUMRES SATOPTS EQLOPTS ROCKOPTS",
    ),
    (
        Kind::Operator,
        "BOX ENDBOX EQUALS ADD MULTIPLY MINVALUE MAXVALUE COPY COPYBOX OPERATE EQUALREG ADDREG MULTIREG COPYREG \
         OPERATER",
    ),
    (
        Kind::Grid,
        "SPECGRID COORD ZCORN DXV DYV DZV GRIDUNIT FAULTS MULTFLT NNC MINPV MINPORV PINCH NEWTRAN OLDTRAN SIGMA \
         MULTSIG DZMTRX LTOSIGMA NMATOPTS",
    ),
    (Kind::Table, "SWOF SWFN SOF2 SOF3 SGOF SGFN PVTW PVCDO PVDO PVDG DENSITY GRAVITY ROCK RSCONST EQUIL"),
    (
        Kind::Schedule,
        "WELSPECS COMPDAT COMPLUMP WCONPROD WCONINJE WCONHIST WCONINJH WHISTCTL WELOPEN WELTARG WPIMULT WEFAC \
         TSTEP DATES TIME TUNING",
    ),
    (Kind::Needless(Data::None), "CART BLACKOIL IMPLICIT NOHYST NOPINCH FILLEPS"),
    (
        Kind::Needless(Data::Record),
        "WELLDIMS REGDIMS FAULTDIM VFPPDIMS VFPIDIMS AQUDIMS SMRYDIMS ACTDIMS UDQDIMS UDADIMS WSEGDIMS GRIDOPTS \
         MEMORY PIMTDIMS NNEWTF",
    ),
    (Kind::Needless(Data::List), "GRUPTREE COMPORD"),
    (
        Kind::Printing(Data::None),
        "ECHO NOECHO INIT UNIFOUT UNIFIN UNIFSAVE UNIFOUTS MULTOUT MULTIN FMTOUT FMTIN NOGGF NOINSPEC NORSSPEC \
         NOWARN WARN MONITOR NOMONITO RPTRUNSP RPTONLY RPTONLYO RUNSUM EXCEL SEPARATE NOSIM SKIPREST",
    ),
    (
        Kind::Printing(Data::Record),
        "MESSAGES MSGFILE GRIDFILE MAPAXES MAPUNITS GDORIENT FILEUNIT NSTACK NUPCOL DEBUG EXTRAPMS RPTSMRY \
         SUMTHIN PARALLEL NEXTSTEP NEXT TUNINGDP ZIPPY2",
    ),
    (
        Kind::Printing(Data::Mnemonics),
        "RPTGRID RPTGRIDL RPTPROPS RPTREGS RPTSOL RPTSCHED RPTRST RPTINIT OUTSOL",
    ),
    (Kind::Printing(Data::List), "WRFT WRFTPLT CPR MESSOPTS"),
    (Kind::Unsupported("live oil"), "DISGAS PVTO PVCO RSVD PBVD RS PBUB DRSDT DRSDTR"),
    (Kind::Unsupported("wet gas"), "VAPOIL VAPWAT PVTG RVVD PDVD RV DRVDT VAPPARS"),
    (Kind::Unsupported("a unit system other than METRIC and FIELD"), "LAB PVT-M"),
    (
        Kind::Unsupported("end-point scaling"),
        "ENDSCALE SCALECRS SWL SWCR SWU SOWCR SGL SGCR SGU SOGCR KRW KRO KRG KRWR KRORW PCW PCG SWATINIT ENPTVD \
         ENDNUM JFUNC",
    ),
    (Kind::Unsupported("hysteresis"), "EHYSTR HYSTCHCK"),
    (Kind::Unsupported("an aquifer"), "AQUCT AQUFETP AQUANCON AQUNUM AQUCON AQUTAB AQUFLUX BCCON"),
    (Kind::Unsupported("rock compaction by tables"), "ROCKCOMP ROCKTAB ROCKTABH ROCK2D OVERBURD"),
    (
        Kind::Unsupported("a further component or heat"),
        "POLYMER SOLVENT SURFACT FOAM BRINE API TRACERS TRACER WTRACER COMPS THERMAL TEMP CO2STORE DIFFUSE MISCIBLE",
    ),
    (
        Kind::Unsupported("a local or radial grid"),
        "LGR CARFIN RADFIN REFINE ENDFIN COARSEN RADIAL INRAD DRV DTHETAV",
    ),
    (Kind::Unsupported("a binary input file"), "GDFILE IMPORT RESTART LOAD"),
    (
        Kind::Unsupported("this change of pore volumes, depths or transmissibilities"),
        "TRANX TRANY TRANZ PORV DEPTH MULTREGT MULTREGP EDITNNC EDITNNCR MINPVV THPRES PINCHREG PINCHXY DZNET \
         ADDZCORN COORDSYS",
    ),
    (
        Kind::Unsupported("this dual-porosity option"),
        "GRAVDRM GRAVDRB SIGMAGD SIGMAGDV DPNUM VISCD INTPC DPKRMOD KRNUMMF BTOBALFA BTOBALFV PERMMF TRPLPORO",
    ),
    (Kind::Unsupported("group control"), "GCONPROD GCONINJE GCONSALE GEFAC GUIDERAT WGRUPCON GECON GRUPNET"),
    (
        Kind::Unsupported("a rule that changes wells during the run"),
        "WECON WECONINJ CECON WTEST WELDRAW ACTION ACTIONX ACTIONW ENDACTIO UDQ WLIFTOPT LIFTOPT",
    ),
    (
        Kind::Unsupported("this well model"),
        "VFPPROD VFPINJ WELSEGS COMPSEGS WFRICTN WELPI WPITAB WLIST WCONINJ WELSPECL COMPDATL WELTRAJ COMPTRAJ",
    ),
    (Kind::Unsupported("a switch that may change the physics"), "OPTIONS OPTIONS3"),
];

static KINDS: LazyLock<HashMap<&str, Kind>> = LazyLock::new(|| {
    let listed =
        KEYWORDS.iter().flat_map(|&(kind, names)| names.split_whitespace().map(move |name| (name, kind)));
    listed.chain(arrays::names().map(|name| (name, Kind::Array))).collect()
});

pub(super) fn kind(name: &str) -> Option<Kind> {
    // Users name sets of reporting regions themselves.
    KINDS.get(name).copied().or(name.starts_with("FIP").then_some(Kind::Array))
}

/// In a fixed order.
pub(super) fn names() -> impl Iterator<Item = &'static str> {
    KEYWORDS.iter().flat_map(|entry| entry.1.split_whitespace()).chain(arrays::names())
}

/// The word of a line, in capitals, if it could be a keyword and only a rule such as `=====` follows it.
pub(super) fn alone(line: &str) -> Option<String> {
    let word = line.trim_end_matches(|letter: char| letter <= ' ' || letter == '=');
    let is_name = word.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && word.len() <= 8
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    is_name.then(|| word.to_ascii_uppercase())
}

/// Whether this word, alone on its line, is a new keyword rather than an item of the record before it.
pub(super) fn ends_record(name: &str, mnemonics: bool) -> bool {
    match KINDS.get(name) {
        Some(Kind::Array | Kind::Grid | Kind::Table | Kind::Unsupported(_)) if mnemonics => false,
        Some(_) if mnemonics => !["WELSPECS", "SUMMARY"].contains(&name),
        // These are also names of phases and of a group.
        Some(_) => !["OIL", "WATER", "GAS", "FIELD"].contains(&name),
        None => false,
    }
}
