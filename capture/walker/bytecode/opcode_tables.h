// What each opcode does, from 3.9 on; bytecode.cc says how to read an entry.
// Written by scripts/opcode_tables.py.
#pragma once

#include <string_view>

namespace gcdump::walker {

inline constexpr std::string_view kOpcodeTables[] = {
    "_0mm-0lm-0mm-0mm-0nm-0om-0mm_0mm_0mm-0mm-0mm-0mm-0mm_0mm_0mm-0mm-0lm-0lm_0mm-0lm-0lm_0mm"
    "-0lm-0lm-0lm-0lm-0lm-0lm-0lm-0lm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm-0jm-0nm-0mm-0nm-0nm_0mm-0fm-0lm-0lm-0lm_0mm-0lmI0jm-0km-0lm-0lm-0lm-0lm"
    "-0lm-0lm-0mm-0mm-0lm-0nm-0lm-0mm-0nm-0lm-0lm-0lm-0lm-0lm_0mm_0mm-0mm-0lm-0lm-0mm-0mm-0mm"
    "_0mm-0jmG0lm-0mm-0ln-0nm-0mnA0km-0lmG0lm-0mm_0mm-0nmn0nm-0nl-0nl-0nl-0nka0mm-0lm-0lm-0nm"
    "J0lm-0lm-0lm-0mmj0lmj0lmg0nm-0lm-0lm_0mm_0mm-0km-0mm_0mmv0nmV0lm-0mm_0mm_0mm_0mm-0mlc0ml"
    "-0km-0nl_0mm-0nmd0nmD0lm-0mm_0mm_0mmc0llc0lm-0nmx0mm-0lm-0lm-0km-0nm_0mm_0mm_0mm_0mm_0mm"
    "-0mmf0mm-0ml-0nl_0mm_0mmm0nmc0ll-0lm-0lm-0lm-0lm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm",
    "_0mm-0lm-0mm-0mm-0nm-0om-0mm_0mm_0mm-0mm-0mm-0mm-0mm_0mm_0mm-0mm-0lm-0lm_0mm-0lm-0lm_0mm"
    "-0lm-0lm-0lm-0lm-0lm-0lm-0lm-0lm-0nm-0nm-0nm-0om-0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm-0nm-0mm-0nm-0nm_0mm-0fm-0lm-0lm-0lm_0mm-0lmI0jm-0km-0lm-0lm-0lm-0lm"
    "-0lm-0lm-0mm-0mm-0lm-0nm-0lm-0mm-0nm-0lm-0lm-0lm-0lm-0lm_0mm_0mm-0mm-0lm-0lm-0mm-0mm-0mm"
    "_0mm-0jmG0lm-0mm-0ln-0nm-0mnA0km-0lmG0lm-0mm-0mm-0nmn0nm-0nl-0nl-0nl-0nka0mm-0lm-0lm-0nm"
    "J0lm-0lm-0lm-0mmj0lmj0lmg0nm-0lm-0lm-0jm_0mm-0km-0mm_0mmv0nmV0lm-0mm_0mm_0mm-0lm-0mlc0ml"
    "-0km-0nl_0mm-0nmd0nmD0lm-0mm_0mm_0mmc0llc0lm-0nmx0mm-0lm-0lm-0km-0nm_0mm_0mm_0mm-0lm_0mm"
    "-0mmf0mm-0ml-0nl_0mm_0mmm0nmc0ll-0lm-0lm-0lm-0lm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm",
    "-0mm-0lm00nm-1lm-1lm-1lm-1lm-1lm-1lm-0mm-0mm-0mm-0mm-1lm-1lm-0mm-1lm-4lm-4lm-4lm-4lm-4lm"
    "c4lmc4lmc4lm-4lm-2lm-2lm-2lm-2lm-0nm-0nm-0nm-0nmx0mm-0nm-0mm-0mm-0mma4mma4mma4mma4mma4mm"
    "-0nmv0nmv0nmg5nmg5nm-0nm-0mm-0nm-0nm-0nm-0kmg5nmm:nmm:nmm:nmm:nmI1jm-0kmm:nmm:nm-1ml-1ml"
    "-1ml-1ml-0mm-0mm-0lm-0nm-1ml-1ml-0nm-0mm-1ml-1ml-1ml-1ml-1ml-1ml-0mm-0lm-0lm-0mm-0mm-0mm"
    "-0lm-0lmG0lm-0mm-1ln-0nm-0mnA4km-0lmG0lm-0mm-0mm-0nmn0nm-0nl-0nl-0nl-0nka4mm-2lm-0lm-0nm"
    "J0lm-0lm-0lm-1mlj0lmj0lmg5nm-0lm-0lm-0lm-0nm-1ml-1lm-0mmv0nmV0lm-0mm-1mlj0lmj0lm-0ml-0mm"
    "-0lm-0nl-0mm-0mm-0nmd0nmD0lm-0mm-0mm-1mlc0km-1mlx0mm-0lm-0lm-0km-0nm-0mm-0mm-0mm-0kmA4km"
    "A4kmf0mm-0ml-0nlA4kmA4kmm:nmV0lm-0lm-0lm-0lm-0lm-1mlV0lmI1jmI1jmI1jmc4lm-0mmj0lmj0lmj0lm"
    "j0lm-1ln-1ln-1ln-1ln_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm",
    "-0mm-0lm00nm-0lm-0km-0lm-1lm-1lm-1lm-0mm-1lm-0mm-0mm-1lm-1lm-0mm-1lm-0mm-1lm-1lm-1lm-1lm"
    "-1lmc3llc3ll-1lm-0kmS0imc3llc3ll-0nm-0nm-0nm-0nmc3ll-0nm-0mm-0mmc3llc3llc3llc3llc3llc3ll"
    "c3llc3llc3llc3llc3ll-0nm-0mm-0nm-0nm-0nm-0km-0lmc3ll-1lm-1lm-1lmI1jm-0km-1nm-1nm-1nm-1nm"
    "-1km-1km-0mm-0mma9mm-0nma9mma9mm-0nm-0mma9mma9mma9mma9mma9mma9mma9mm-0lm-0nm-0mmv0nm-0nm"
    "v0nm-0lmG0lm-0mm-1ln-1nm-0mnA4km-0lmG0lm-0mm-0mm-0nmn0nm-0nl-0nl-0nl-0nka9mm-1lm-0lm-0nm"
    "J0lmg4nmg4nmA4kmj0lmj0lmg4nm-0lm-0lm-0lm-0nm-0mm-1lm-1mmv0nmV0lm-0mmv0nmj0lmj0lm-0ml-0mm"
    "-0lm-0nl-0mm-0mm-0nmd0nmD0lm-0mm-0mm-1kmc0km-0nmx0mm-0lm-0lm-0kmA4km-0mm-0mm-0mm-0kmA4km"
    "V0lmf0mm-0ml-0nlV0lmI1jmI1jm-1ln-0lm-0lm-0lm-0lm-1ln-1ln-1mm_0mm_0mmc3ll-0mm-0mm-0lm-0mm"
    "-0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm-1kmj0lmj0lm-0mmc3ll"
    "-0lm-0mmc0kmJ0lm-0mm-0mm-1nmj0lmj0lm-0km-0lm_0mm_0mm_0mm",
    "-0mm-0nm-0nm-1lm-0km-1lm-0mm-0mm-0lm-0km-0km-0lm-0lm-0lm-0mm-0lm-0mm-0mm-0nm-0mm-0nm-0mm"
    "-0lm-0nm-0nm-0nm-0mm-0nm-0nm-0nm-0mm-0lm-0lm-0nm00nm-0nm-0lm-0mmS0imI1jm-3mm-0mm-0mm-0mm"
    "-0nm-1lm-0ml-0nl-0nk-0nl-0nl-0nl-0nlc3llc0km-0mm-0lmc0kl-1lm-1lm-0mm-0nm-0mm-0lm-0mm-0mm"
    "-0mm-0mm-0lm-0lm-0mmx0mm-1nm-0mm-0nm-0lm-0lm-1mm-0mmJ0lm-0lm-0lma9mm-0nmd0nmv0nm-0nmv0nm"
    "w0om-0mm-0mmg4nmn0nm-1km-0mm-0km-0kmj1lmj1lmj1lmj1lm-0ml-0lm-0mm-1mm-0lm-0lm-0lmA4kmD0lm"
    "V0lmW0mm-0kmG0lmG0lm-0mm-0mn-1ln-0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm-0mm-1lm-1lm-1lm-1lm"
    "-1lm-1lm-1lm-1lm-1lm-1lm-1lm-1lmc3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3ll"
    "c3llc3llc3llc3llc3llc3ll-1lm-1lm-1lm-1lm-1lm-1nm-1nm-1nm-1nma9mma9mma9mma9mma9mma9mma9mm"
    "a9mma9mma9mma9mma9mmg4nmg4nm-1km-1km-0mm-1mmA4kmA4kmA4kmI1jmI1jm-3mm-3mm-3mm-3mm-3mm-3mm"
    "-1ln-1ln-1ln_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm-0mm-0lm-0lm-0lm-0mm-0mm"
    "-1km-1nmc3llc0klc0km_0mmJ0lm-1mmj1lmj1lmj1lmj1lm_0mm_0mm",
    "-0mm-0km-0lm-5lmc0jm-0mm-0mm-0lm-0km-0lm-0lm-0lm-0mm-0lm-0mm-0nm-0mm-0mm-0nm-0mm-0lm-0nm"
    "-0nm-0mm-0nm-0nm-0nm-0mm-0mm-0lm-0lm-0lm-0nm00nm-0nm-0mm-0mmS0imI1jm-3mm-0mm-0mm-0mm-0nm"
    "-5lm-0lm-0nl-0nk-0nl-0nl-0nl-0nlc3ll-0mm-0lmc3kl-1lm-1lm-0mm-0nm-0mm-0lm-0mm-0mm-0mm-0mm"
    "-0lm-0lm-0kmx0mm-1nm-0mm-0nm-0lm-0lm-1mm-0mmJ0lm-0lm-0lma9mm-0nm-0nmd0nmv0nm-0nmv0nmw0om"
    "v0nmw0om-0mm-0mmg4nmn0nm-0nm-0nm-1km-0mm-0km-0kmj1lmj1lmj1lmj1lm-0ml-0lm-1mm-0lm-0lm-0lm"
    "A4kmD0lmV0lmW0mm-0kmG0lmG0lm-0mm-0mn-1ln-0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm-0mm-5lm-5lm-5lm"
    "-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lmc3llc3llc3llc3llc3llc3llc3llc3llc3klc3klc3kl"
    "c3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3ll-1lm-1lm-1lm-1lm-1lm-1nm-1nm-1nm-1nm-1mm"
    "-1mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mm-0nm-0nmg4nmg4nm-1km-1km-0mm-1mm"
    "A4kmA4kmA4kmI1jmI1jm-3mm-3mm-3mm-3mm-3mm-3mm-1ln-1ln-1ln_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm-0lm-0lm-0lm-1nm_0mmJ0lm-0mmj1lm"
    "j1lmj1lmj1lm-0mm-0mm-0mm-0km-1kmc3llc3klc0jm-1mm_0mm-0mm",
    "-0mm-0km-0lm-5lmc1jm-0mm-0mm-0lm-0km-0lm-0km-0lm-0mm-0lm-0mm-0nm-0nm-0mm-0lm-0nm-0nm-0mm"
    "-0nm-0nm-0nm-0mm-0mm-0lm-0km-0lm-0nm00nm-0nm-0mm-0mmS0imI1jm-3mm-0mm-0mm-0mm-0nm-5lm-0lm"
    "-0nl-0nk-0nl-0nl-0nl-0nlc3ll-0mm-0lmc3kl-1lm-1lm-0mm-0nm-0mm-0lm-0mm-0mm-0mm-0mm-0lm-0lm"
    "-0kmx0mm-1nm-0mm-1nm-0nm-0lm-0lm-1mm-0mmJ0lm-0lm-0lma9mm-0nm-0nmd0nmv0nm-0nmv0nmw0omv0nm"
    "w0om-0mm-0mmg4nmn0nm-0nm-0nm-1km-0mm-0km-0kmj1lmj1lmj1lmj1lm-0ml-0lm-1mm-0lm-0lm-0lmA4km"
    "D0lmV0lmW0mm-0kmG0lmG0lm-0mm-0mn-1ln-0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm-1mm-5lm-5lm-5lm"
    "-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lm-5lmc3llc3llc3llc3llc3llc3llc3llc1jmc1jmc3ll"
    "c3klc3klc3klc3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3llc3ll-1lm-1lm-1lm-1lm-1lm-1nm-1nm"
    "-1nm-1nm-1nm-1nm-1nm-1mm-1mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mma9mmg4nmg4nm"
    "-1km-1km-1mm-1mm-1mm-1mm-1mmA4kmA4kmA4kmI1jmI1jm-3mm-3mm-3mm-3mm-3mm-3mm-1ln-1ln-1ln_0mm"
    "_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm_0mm-0lm-0km-0km-1nm_0mmJ0lm-0mmj1lmj1lm"
    "j1lmj1lm-1mm-0mm-0mm-0km-1kmc3llc3klc1jm-1mm_0mm-0mm-0mm",
};

}  // namespace gcdump::walker
