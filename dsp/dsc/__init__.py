"""The DSC modem of ITU-R M.493: symbols to audio and back, on VHF and MF/HF."""
