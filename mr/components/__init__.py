"""Connected components: the Alternating algorithm of Kiveris et al., and a faster default."""
