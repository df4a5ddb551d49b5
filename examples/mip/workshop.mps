* The same program as workshop.lp.
NAME          WORKSHOP
OBJSENSE
    MAX
ROWS
 N  profit
 L  wood
 L  sawing
 L  legs
 L  oiling
 L  floor
 G  sets
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    tables    profit              45   wood                 9
    tables    sawing               2   sets                -2
    chairs    profit              19   wood                 4
    chairs    sawing               1   legs                 1
    chairs    sets                 1
    MARKER    'MARKER'                 'INTEND'
    oil       profit               3   wood               0.5
    oil       oiling               1
    saw       profit            -300   sawing             -60
    saw       floor                5
    lathe     profit            -180   legs               -40
    lathe     floor                4
    press     profit             -70   oiling             -90
    press     floor                3
RHS
    RHS       profit             100   wood               310
    RHS       legs                 8   floor                9
BOUNDS
 PL BND       tables
 PL BND       chairs
 LO BND       oil                 20
 SC BND       oil                 75
 BV BND       saw
 BV BND       lathe
 BV BND       press
ENDATA
