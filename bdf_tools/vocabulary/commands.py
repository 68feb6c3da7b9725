"""The statements above BEGIN BULK. A deck without CEND mixes them, so they share one table."""

from bdf_tools.vocabulary.table import Vocabulary, applied, harmless, refused

SELECTIONS = applied("they select the sets of a subcase", "LOAD SPC MPC SUPORT1 NSM")
OPENINGS = applied(
    "they open a subcase; REPCASE repeats the last one, and SYM and SYMCOM are refused",
    "SUBCASE SUBCOM REPCASE SYM SYMCOM",
)
FACTORS = applied("the factors of a combination", "SUBSEQ SUBSEQ1 SYMSEQ")
TITLES = applied("the first of these that a subcase has is its label", "LABEL SUBTITLE TITLE")
OUTPUT = harmless(
    "they ask for output, or lay it out",
    """
    ACCELERATION ACFPMRESULT ACPOWER AEROF APRESSURE BCRESULTS BGRESULTS BOLTRESULTS BOUTPUT
    CFAILURE CKGAP CMSENRGY CONTF CRSTRN CSTRAIN CSTRESS CURVESYM CZRESULTS DATAREC DENSITY
    DISPLACEMENT ECHO ECHOON ECHOOFF EDE EKE ELAFORCES ELDATA ELFORCE ELSDCON ELSTRAIN ELSTRESS
    ELSTRN ELSUM ENERGY ENTHALPY EQUILIBRIUM ERP ESE FBODYLD FLUX FORCE FORMAT GKRESULTS GPDISCONT
    GPFORCE GPKE GPRSORT GPSDCON GPSTRAIN GPSTRESS GROUNDCHECK GVECTOR HARMONICS HDOT HOUTPUT HTFLOW
    INTENSITY JINTEG LDLABEL LINE LOADNAME MAXLINES MAXMIN MCFRACTION MEFFMASS MODALE MODALKE
    MODALSE MODCON MONITOR MONVAR MPCFORCES MPRES NLLOAD NLOPRM NLSTRESS NOUTPUT OFREQUENCY OLOAD
    OMODES OPRESS OTEMP OTIME OUTPUT PAGE PANCON PARTN PFGRID PFMODE PFPANEL PFRESULTS PLOTID PLSTRN
    POST PRESSURE PROPERTY RCROSS RELDISP RESULTS SACCELERATION SCREEN SDISPLACEMENT SETP SETMC SETS
    SHAPE SHELLTHK SPCFORCES STATVAR STRAIN STRESS STRFIELD SURFACE SVECTOR SVELOCITY
    THERMAL THICKNESS THSTRN VECTOR VELOCITY VINTENSITY VOLUME VUGRID WEIGHTCHECK XYPLOT XYPRINT
    XYPUNCH XYPEAK ADAPTERR HDF5OUT PEAKOUT
    """,
)
DESIGN = harmless(
    "design data: the deck is analysed with the values on its own cards",
    """
    DESGLB DESMOD DESOBJ DESSUB DESVAR DESHIS DENSRES DRSPAN DSAPRT MINMAX MODTRAK RESPRINT SEDV
    SENSITY SENSOUT
    """,
)
FILES = harmless(
    "they manage files, time and diagnostics",
    """
    ASSIGN CHECK COMPILER DBCLEAN DBDICT DBDIR DBSAVE DIAG EXPAND ID INIT OUTFILE PROJECT TIME
    TMPDIR
    """,
)
SYSTEM = harmless(
    "they steer checks and the numerical method; NASTRAN cells that do more are refused",
    "NASTRAN GEOMCHECK DOMAINSOLVER",
)
# No solver gets a deck with one of these, since its working copy would mean something else.
OTHER_SEQUENCE = refused(
    "it changes the solution sequence",
    "ALTER MALTER RFALTER RFINCLUDE COMPILE LINK RESTART ACQUIRE DBLOCATE DBLOAD",
)
OTHER_LOADING = refused(
    "this kind of load is not supported",
    "DEFORM CLOAD P2G P2GSUB LOADSET IRLOAD BOLTLD PRETENSION INITIALSTRAIN INITS",
)

COMMANDS = Vocabulary(
    SELECTIONS,
    OPENINGS,
    FACTORS,
    TITLES,
    applied("see the table of parameters", "PARAM"),
    applied("a list of ids", "SET"),
    applied(
        "they are refused unless they leave a linear static analysis of the model as it is",
        "SOL SOLUTION APP ANALYSIS TEMPERATURE MODEL_CHECK",
    ),
    OUTPUT,
    DESIGN,
    FILES,
    SYSTEM,
    harmless(
        "they steer checks and the numerical method",
        "AUTOSPC RIGID SMETHOD SPARSESOLVER SYSSETTING FEMCHECK MSGLMT UNITS",
    ),
    harmless(
        "they define OptiStruct's symbols; a field that holds one cannot be read",
        "%DEFREPSYM %SETREPSYM %UNDEFREPSYM %UNSETREPSYM %DEFREPWIDTH",
    ),
    harmless(
        "they mean nothing without superelements, which are refused",
        """
        SUPER SEALL SEDR SEFINAL SEKREDUCE SELGENERATE SELREDUCE SEMGENERATE SEMREDUCE SERESP
        """,
    ),
    harmless(
        "they select data for other analyses; without a SOL, NLPARM and DLOAD are refused",
        """
        METHOD CMETHOD RMETHOD RSMETHOD FMETHOD DLOAD FREQUENCY TSTEP TSTEPNL IC NONLINEAR SDAMPING
        RSDAMP RANDOM RANDVAR MODSEL RESVEC MODESELECT DYNRED TFL K2PP M2PP B2PP B2GG K42GG A2GG
        RGYRO NLPARM NLPCI NLSTEP NLCNTL TSTRU TRIM GUST DIVERG CSSCHD AECONFIG AESYMXY AESYMXZ
        FATIGUE
        """,
    ),
    OTHER_SEQUENCE,
    OTHER_LOADING,
    refused(
        "it adds stiffness or mass, or takes some away",
        """
        K2GG M2GG MFLUID MASSSET STATSUB BCONTACT BCSET BGSET BCMOVE BCHANGE UNGLUE DEACTEL ELAR
        EBDSET SEEXCLUDE IMPERFECT SLDSKIN STOCHASTICS
        """,
    ),
    refused(
        "this kind of analysis is not supported",
        """
        AXISYMMETRIC DSYM ADAPT ADACT OUTRCV AUXMODEL AUXCASE BC MODES MASTER STEP SUBSTEP SEQDEP
        DTEMP EXTSEOUT CNTNLSUB
        """,
    ),
    unknown="this case control command is not supported",
)
