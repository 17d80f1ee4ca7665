// Least-squares solvers. Include <nzp/nzp.h>, which includes this.
#ifndef NZP_SOLVE_H
#define NZP_SOLVE_H
#endif
