"""eTFM: pairs of cells mixed by a rotation, in place of DVB-T2's rotation and Q delay."""
