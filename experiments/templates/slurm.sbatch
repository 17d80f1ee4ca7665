#!/bin/sh
#SBATCH --job-name=nzp-study
#SBATCH --ntasks=@RANKS@
#SBATCH --exclusive
#SBATCH --time=02:00:00
#SBATCH --signal=B:TERM@60

# Load the modules that nzp was built with here. If the time runs out, the runner reports what it
# has, and the same script submitted again goes on from there.
cd @FOLDER@ || exit
exec @COMMAND@
