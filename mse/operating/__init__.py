"""The operating model: the true population, which procedures never see."""
