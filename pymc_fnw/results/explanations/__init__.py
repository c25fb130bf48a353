"""Why a fit predicts what it does: which part of a curve it reads, and which rows it leans on."""
