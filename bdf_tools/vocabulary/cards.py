"""The bulk data cards."""

from bdf_tools.vocabulary.table import Vocabulary, applied, harmless, refused

# The writer changes these, so a fault in one is never passed over.
EDITED = ("CQUAD4", "CQUADR", "CTRIA3", "CTRIAR", "PSHELL")
# These go on with free text, in which a comma does not end a field.
WITH_TEXT = ("DEQATN", "PBRSECT", "PBMSECT")

# Refused only if a subcase selects their set.
OTHER_LOADS = refused(
    "this kind of load is not supported",
    """
    ACCEL ACCEL1 ACCEL2 RFORCE RFORCE1 RFORCE2 SLOAD SPCR PLOADX1 PLOADB3 PLOADE1 PLOADSF FORCEAX
    MOMAX PRESAX GMLOAD LOADCYH LOADCYN LOADCYT QBDY1 QBDY2 QBDY3 QHBDY QVECT QVOL
    """,
)
# They have mass or stress, so the checks and the weight miss them too.
OTHER_ELEMENTS = refused(
    "this kind of element is not supported",
    """
    CHEXA* CPENTA* CTETRA* CPYRA* CIHEX* CQUAD* CTRIA* CTRAX* CTRSHL CPLST* CCONEAX CRAC2D CRAC3D
    CBEND CBEAM3 CWELD CFAST CSEAM
    """,
)
# The working copy drops these.
DESIGN = harmless(
    "design data: the deck is analysed with the values on its own cards",
    """
    DESVAR DVPREL* DVMREL* DVCREL* DVTREL* DVLREL* DVGRID* DVBSHAP DVSHAP BNDGRID DRESP* DCONSTR
    DCONADD DOPTPRM DSCREEN DLINK* DDVAL DMNCON MODTRAK TOPVAR TOMVAR BEADVAR DSIZE DTPL DTPG DSHAPE
    DCOMP DSHUFFLE DOBJREF
    """,
)

CARDS = Vocabulary(
    applied(
        "geometry",
        "GRID GRDSET CORD1R CORD1C CORD1S CORD2R CORD2C CORD2S",
    ),
    applied(
        "elements; their readers refuse the properties, materials and fields that they lack",
        """
        CQUAD4 CQUADR CTRIA3 CTRIAR CQUAD8 CTRIA6 CSHEAR CBAR CBEAM CROD CONROD CTUBE BAROR BEAMOR
        CELAS1 CELAS2 CBUSH CONM2 RBE2 RBE3 RBAR
        """,
    ),
    applied(
        "properties and materials",
        "PSHELL PCOMP PCOMPG PSHEAR PBAR PBARL PBEAM PBEAML PROD PTUBE PELAS PBUSH MAT1 MAT2 MAT8",
    ),
    applied(
        "loads, constraints and masses, where a subcase selects their set",
        """
        LOAD LOADADD FORCE FORCE1 FORCE2 MOMENT MOMENT1 MOMENT2 DAREA GRAV PLOAD PLOAD1 PLOAD2
        PLOAD4 SPCD SPC SPC1 SPCADD MPC MPCADD SUPORT SUPORT1 NSM NSM1 NSML NSML1 NSMADD
        """,
    ),
    applied("see the table of parameters", "PARAM MDLPRM"),
    applied(
        "lists of ids; a SET3 with which MPC selects rigid elements is refused",
        "SET SET1 SET3",
    ),
    harmless(
        "they act only through an element, which is itself applied or refused",
        """
        MAT* CREEP TABLEM* TABLES* POINT SPOINT EPOINT PLY STACK PCOMP* PLCOMP PLPLANE PPLANE PSOLID
        PLSOLID PBUSHFX PIHEX PBCOMP PBRSECT PBMSECT PBEND PBEAM3 PBUSH1D PBUSH2D PBEAR PGAP PMASS
        PFAST* PWELD PSEAM PCONEAX PRAC2D PRAC3D PQUAD1 PTRSHL PSHELL1 PCOHE PGASK PAXI* PJOINT*
        PSOLCZ PACABS PACBAR PAABSF PACINF PMIC
        """,
    ),
    harmless(
        "they act only through a case control command that is refused; DMIG,UACCEL is refused",
        """
        TEMP* DEFORM DMIG LSEQ CLOAD BOLTFOR BOLTFRC BOLTLD BOLTSEQ PTFORCE PTADJST PTADD MFLUID
        ELIST BSURF* BCPROP* BCTSET BCTPAR* BCRPARA BCTADD BGSET BGADD BGPARM BEDGE PCONT
        """,
    ),
    harmless(
        "output, plots and labels; a DTI that is not one of these is refused",
        """
        ECHOON ECHOOFF ECHO HDF5OUT PLOTEL* CBARAO MONPNT* MONDSP1 MONSUM* MONGRP BOUTPUT GROUP SET2
        SET4 PANEL ERPPNL MICPNT FBODYLD FBODYSB METADATA LOADCNAM LOADCLID LOADCSUB UDNAME DTI
        """,
    ),
    harmless(
        "they steer the numerical method, and condensation is exact in statics; "
        "a USET that names a set of constraints is refused",
        "SEQGP ITER ASET ASET1 OMIT OMIT1 USET USET1 DEFUSET",
    ),
    DESIGN,
    harmless("equations and constants, for the cards that name them", "DEQATN DTABLE*"),
    harmless(
        "data for vibration and other dynamic analyses",
        """
        EIG* FREQ* TSTEP* DLOAD RLOAD* TLOAD* DELAY DPHASE TIC* TF NOLIN* RANDPS RANDT1 RCROSS
        TABLE* TABDMP* TABRND* CDAMP* CVISC PDAMP* PVISC* PELAST PBUSHT DAMPING HYBDAMP RVDOF RVDOF1
        ROTOR* RGYRO RSPINR RSPINT UNBALNC ACSRCE ACMODL ACPLNW AMLREG
        """,
    ),
    harmless(
        "data for nonlinear analyses",
        """
        NLPARM* NLPCI NLSTEP NLCNTL* NLADAPT NLMOPTS NLOUT NXSTRAT PSHLN1 PSHLN2 PSLDN1 PSHEARN
        PBARN1 PBEMN1 PRODN1
        """,
    ),
    harmless(
        "data for heat transfer and fatigue",
        """
        CHBDYE CHBDYG CHBDYP PHBDY BDYOR CONV CONVM PCONV PCONVM RADBC RADBND RADCAV RADLST RADM
        RADMT RADMTX RADSET VIEW VIEW3D FTG* PFTG PFAT* FATDEF FATPARM FATLOAD FATEVNT FATSEQ TABFAT
        """,
    ),
    harmless(
        "data for aeroelasticity",
        """
        AE* CAERO* PAERO* SPLINE* TRIM* FLUTTER FLFACT MKAERO* GUST* DIVERG CSSCHD UXVEC DMI DMIJ
        DMIJI DMIK
        """,
    ),
    OTHER_LOADS,
    OTHER_ELEMENTS,
    refused(
        "this kind of spring, mass or link is not supported",
        """
        CELAS3 CELAS4 CBUSH1D CBUSH2D CGAP CBEAR GENEL CMASS1 CMASS2 CMASS3 CMASS4 CONM1 RBAR1 RBE1
        RROD RSPLINE RSSCON RTRPLT RTRPLT1 RJOINT
        """,
    ),
    refused(
        "it changes which freedoms are held, or the normals of shells",
        "SPCOFF SPCOFF1 BSET BSET1 CSET CSET1 QSET QSET1 PERBC SNORM MPCY MPCD",
    ),
    refused(
        "contact and bolts are not supported",
        "BCBODY* BCONP BCONECT BCTABL* BCPARA BFRIC BLSEG BOLT BOLT1 CONTACT TIE PRETENS",
    ),
    refused(
        "superelements are not supported",
        """
        SEBNDRY SEBSET SEBSET1 SEBULK SECONCT SECSET SECSET1 SEELT SEEXCLD SELABEL SELOAD SELOC
        SEMPLN SENQSET SEQSEP SEQSET SEQSET1 SESET SESUP SETREE CSUPER CSUPEXT RELEASE EXTRN
        """,
    ),
    refused(
        "axisymmetric, cyclic, fluid and p-version models are not supported",
        """
        AXIC AXIF RINGAX RINGFL POINTAX SPCAX DMIAX GRIDB CYAX CYJOIN CAABSF CHACAB CHACBR FEEDGE
        FEFACE GMCURV GMSURF GMSPC PSET PVAL
        """,
    ),
    unknown="this card is not supported",
)
